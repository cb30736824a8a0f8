# Writes mixed.json, and its tables in metadat/. Run it from this folder.
suppressMessages({library(metafor); library(clubSandwich); library(jsonlite); library(ape)})
save <- function(name, table) {
  write.csv(table, file.path("metadat", paste0(name, ".csv")), row.names = FALSE, na = "")
  read(name)
}
read <- function(name) {
  table <- read.csv(file.path("metadat", paste0(name, ".csv")))
  transform(table, row = seq_len(nrow(table)))
}
tight <- list(rel.tol = 1e-10)
numbers <- function(fit, robust = NULL) {
  shown <- if (is.null(robust)) fit else robust(fit, cluster = robust, clubSandwich = TRUE)
  c(list(estimate = I(c(shown$b)), se = I(shown$se), ci_low = I(shown$ci.lb), p_value = I(shown$pval),
         variances = I(fit$sigma2), q = fit$QE, qm = shown$QM, qm_p_value = shown$QMp,
         log_likelihood = c(logLik(fit)), aic = AIC(fit), bic = BIC(fit)))
}
mv <- function(...) rma.mv(..., control = tight, sparse = FALSE)
out <- list()

a <- save("assink2016_full", dat.assink2016[c("study", "esid", "yi", "vi", "year", "deltype")])
V <- vcalc(vi, cluster = study, obs = esid, rho = 0.6, data = a)
fit <- rma.mv(yi, V, random = ~ 1 | study / esid, data = a, control = tight)
out$assink <- numbers(fit)
out$assink_robust <- numbers(fit, a$study)
out$assink_limits <- t(sapply(1:2, function(j) confint(fit, sigma2 = j, control = list(tol = 1e-8))$random[1, 2:3]))
levels <- ranef(fit)
out$assink_blup <- c(fit$b) + levels$study[as.character(a$study), 1] + levels$`study/esid`[paste(a$study, a$esid, sep = "/"), 1]
out$assink_cooks <- unname(cooks.distance(fit, cluster = a$study))
out$assink_hat <- unname(c(tapply(hatvalues(fit), a$study, sum)))
out$assink_without <- sapply(unique(a$study), function(s) c(update(fit, subset = a$study != s)$b))
fit <- rma.mv(yi, V, mods = ~ deltype + year, random = ~ 1 | study / esid, data = a, control = tight)
out$assink_moderated <- numbers(fit, a$study)
out$assink_joint <- with(anova(fit, btt = 2:3), c(QM, QMp))
out$assink_means <- numbers(rma.mv(yi, V, mods = ~ deltype - 1, random = ~ 1 | study / esid, data = a, method = "ML", test = "t", control = tight))
out$assink_common <- numbers(rma.mv(yi, V, data = a, method = "ML"))
out$assink_aggregate <- as.list(aggregate(escalc(yi = yi, vi = vi, data = a), cluster = study, rho = 0.6)[c("yi", "vi")])

k <- transform(dat.konstantopoulos2011, row = seq_along(yi))
save("konstantopoulos2011_full", k[c("district", "school", "year", "yi", "vi")])
out$konstantopoulos <- numbers(rma.mv(yi, vi, mods = ~ year, random = ~ 1 | district / school, data = k, control = tight), k$district)

n <- save("knapp2017", dat.knapp2017[c("study", "comp", "task", "difficulty", "yi", "vi")])
V <- vcalc(vi, cluster = study, obs = row, rho = 0.4, data = n)
out$knapp <- numbers(rma.mv(yi, V, mods = ~ difficulty, random = ~ 1 | study / row, data = n, control = tight))

m <- save("mccurdy2020", dat.mccurdy2020[c("article", "experiment", "sample", "pairing", "condition", "yi", "vi")])
out$mccurdy <- numbers(rma.mv(yi, vi, mods = ~ condition, data = m, sparse = TRUE, control = tight,
                              random = list(~ 1 | article / experiment / sample, ~ 1 | pairing, ~ 1 | row)))

o <- escalc("ZCOR", ri = ri, ni = ni, data = dat.moura2021$dat)
tree <- vcv(compute.brlen(dat.moura2021$tree), corr = TRUE)
o <- save("moura2021", with(o, data.frame(study = as.integer(factor(study.id)), species = match(species.id, rownames(tree)), yi, vi)))
dimnames(tree) <- rep(list(seq_len(nrow(tree))), 2)
write.csv(round(tree, 10), gzfile("metadat/moura2021_tree.csv.gz"))
o$phylogeny <- o$species
out$moura <- numbers(rma.mv(yi, vi, random = list(~ 1 | study, ~ 1 | species, ~ 1 | phylogeny, ~ 1 | row),
                            R = list(phylogeny = tree), data = o, sparse = TRUE))

several <- function(fit) c(numbers(fit), list(tau2 = I(fit$tau2), rho = I(fit$rho)))
b <- save("berkey1998", dat.berkey1998[c("trial", "year", "outcome", "yi", "vi", "v1i", "v2i")])
V <- vcalc(vi = 1, cluster = trial, rvars = c(v1i, v2i), data = b)
out$berkey <- several(rma.mv(yi, V, mods = ~ outcome - 1, random = ~ outcome | trial, struct = "UN", data = b, control = tight))
out$berkey_year <- several(rma.mv(yi, V, mods = ~ outcome + outcome:I(year - 1983) - 1, random = ~ outcome | trial,
                                  struct = "UN", data = b, method = "ML", control = tight))

i <- reshape(dat.ishak2007, direction = "long", idvar = "study", v.names = c("yi", "vi"), varying = list(c(2, 4, 6, 8), c(3, 5, 7, 9)))
i <- save("ishak2007", na.omit(i[order(i$study, i$time), c("study", "time", "yi", "vi")]))
V <- vcalc(vi, cluster = study, time1 = time, phi = 0.8, data = i)
for (s in c("UN", "CS", "DIAG", "AR")) {
  out[[paste0("ishak_", s)]] <- several(rma.mv(yi, V, mods = ~ factor(time) - 1, random = ~ time | study, struct = s, data = i, control = tight))
}

g <- escalc("RR", ai = tpos, bi = tneg, ci = cpos, di = cneg, data = dat.bcg)
fine <- list(threshold = 1e-12, maxiter = 1000)
for (test in c("z", "knha")) {
  fit <- rma(yi, vi, mods = ~ ablat, data = g, test = test, control = fine)
  out[[paste0("bcg_", test)]] <- list(
    blup = as.list(as.data.frame(blup(fit))[1:3]), fit = c(logLik(fit), AIC(fit), BIC(fit)),
    influence = as.list(as.data.frame(influence(fit)$inf)[c("rstudent", "cook.d", "hat", "dffits")]))
}
# rma() 3.8-1 centres the effects even without an intercept, so its tau2 and Q are wrong here.
out$bcg_origin <- with(rma.mv(yi, vi, mods = ~ ablat - 1, random = ~ 1 | trial, data = g, control = tight), c(b, se, sigma2, QE))
write_json(out, "mixed.json", digits = 10, auto_unbox = TRUE)
