# Writes metafor.json, the tables in metadat/ and iris.csv. Run it from this folder:
#   Rscript make_metafor.R
# It needs metafor, metadat, clubSandwich and jsonlite.
suppressMessages({library(metafor); library(clubSandwich); library(jsonlite)})
options(warn = -1)
tight <- list(threshold = 1e-13, tol = 1e-13, maxiter = 100000, stepadj = 0.5, tau2.max = 1e5)

two_means <- c("m1i", "sd1i", "n1i", "m2i", "sd2i", "n2i")
two_counts <- c("ai", "n1i", "ci", "n2i")
bcg <- transform(dat.bcg, ai = tpos, n1i = tpos + tneg, ci = cpos, n2i = cpos + cneg)
tables <- list(
  normand1999 = dat.normand1999[two_means],
  curtis1998 = dat.curtis1998[c(two_means, "paper")],
  gibson2002 = na.omit(dat.gibson2002[two_means]),
  michael2013 = setNames(dat.michael2013[c(6, 7, 5, 3, 4, 2)], two_means),
  bcg = bcg[c(two_counts, "year", "ablat", "alloc")],
  egger2001 = dat.egger2001[two_counts],
  nielweise2007 = dat.nielweise2007[two_counts],
  lau1992 = dat.lau1992[c(two_counts, "year")],
  molloy2014 = dat.molloy2014[c("ri", "ni")],
  pritz1997 = dat.pritz1997[c("xi", "ni")],
  hackshaw1998 = data.frame(dat.hackshaw1998)[c("yi", "vi", "or", "or.lb", "or.ub")],
  raudenbush1985 = data.frame(dat.raudenbush1985)[c("yi", "vi", "weeks", "setting", "tester")],
  bangertdrowns2004 = data.frame(dat.bangertdrowns2004)[c("yi", "vi", "length", "grade")],
  konstantopoulos2011 = data.frame(dat.konstantopoulos2011)[c("yi", "vi", "district", "year")],
  assink2016 = data.frame(dat.assink2016)[c("yi", "vi", "study", "year", "deltype")],
  tannersmith2016 = data.frame(dat.tannersmith2016)[c("yi", "vi", "studyid")]
)
for (name in names(tables)) {
  path <- file.path("metadat", paste0(name, ".csv"))
  write.csv(tables[[name]], path, row.names = FALSE, na = "")
  tables[[name]] <- read.csv(path)
}
# Aoki (2020) used the copy of iris in which rows 35 and 38 are alike.
flowers <- setNames(iris, c("sepal_length", "sepal_width", "petal_length", "petal_width", "species"))
flowers[c(35, 38), 1:4] <- list(4.9, 3.1, 1.5, 0.1)
write.csv(flowers, "iris.csv", row.names = FALSE, quote = FALSE)

effects <- function(name, measure) {
  d <- tables[[name]]
  if (measure == "GEN") return(d)
  inputs <- d[intersect(names(d), c(two_means, two_counts, "ri", "ni", "xi"))]
  drop00 <- measure %in% c("OR", "RR")
  found <- data.frame(do.call(escalc, c(measure, inputs, drop00 = drop00)))
  # pdes keeps the continuity correction out of the risk difference itself.
  if (measure == "RD") found$yi <- do.call(escalc, c(measure, inputs, add = 0))$yi
  cbind(d, found)
}
statistics <- function(fit) {
  list(estimate = fit$b[1], se = fit$se, ci_low = fit$ci.lb, ci_high = fit$ci.ub,
       p_value = fit$pval, k = fit$k, tau2 = fit$tau2, i2 = fit$I2, h2 = fit$H2, q = fit$QE,
       q_p_value = fit$QEp)
}
coefficients_of <- function(fit) {
  list(estimate = c(fit$b), se = fit$se, ci_low = fit$ci.lb, ci_high = fit$ci.ub, p_value = fit$pval)
}
refits <- function(x) {
  list(estimate = x$estimate, se = x$se, ci_low = x$ci.lb, ci_high = x$ci.ub, p_value = x$pval,
       q = x$Q, i2 = x$I2)
}
out <- list()
add <- function(topic, ...) out[[topic]][[length(out[[topic]]) + 1]] <<- list(...)

measures <- list(
  normand1999 = c("SMD", "MD", "ROM", "SMD1", "SMDH"), curtis1998 = c("ROM", "SMD"),
  gibson2002 = c("SMD", "SMDH"), michael2013 = c("MD", "SMD1"), bcg = c("RR", "OR", "RD"),
  egger2001 = c("OR", "RR", "RD"), nielweise2007 = c("OR", "RR", "RD"), molloy2014 = "ZCOR",
  pritz1997 = "PLO", hackshaw1998 = "GEN", raudenbush1985 = "GEN", bangertdrowns2004 = "GEN"
)
for (name in names(measures)) {
  for (measure in setdiff(measures[[name]], "GEN")) {
    d <- effects(name, measure)
    add("effects", data = name, measure = measure, effect = c(d$yi), variance = d$vi)
  }
  measure <- measures[[name]][1]
  d <- effects(name, measure)
  for (method in c("REML", "ML", "DL", "PM", "SJ", "HE", "EE")) for (test in c("z", "knha", "adhoc")) {
    if (test != "z" && !method %in% c("REML", "SJ")) next
    fit <- rma(yi, vi, data = d, method = method, test = test, control = tight)
    found <- statistics(fit)
    if (method != "EE") found <- c(found, pi_low = predict(fit)$pi.lb, pi_high = predict(fit)$pi.ub)
    if (method == "REML" && test == "z") {
      found$tau2_ci <- unname(confint(fit, control = tight)$random[1, 2:3])
      found$weights <- unname(weights(fit))
    }
    add("pool", data = name, measure = measure, method = method, test = test, expected = found)
  }
  fit <- rma(yi, vi, data = d, control = tight)
  egger <- regtest(fit, model = "lm")
  begg <- ranktest(fit)
  filled <- trimfill(fit, control = tight)
  refit <- rma(c(filled$yi), filled$vi, control = tight)
  add("bias", data = name, measure = measure, egger = unname(c(egger$zval, egger$pval)),
      begg = unname(c(begg$tau, begg$pval)), k_filled = filled$k0, filled = statistics(refit))
}

for (name in c("normand1999", "bcg", "raudenbush1985")) for (test in c("z", "knha")) {
  measure <- measures[[name]][1]
  fit <- rma(yi, vi, data = effects(name, measure), test = test, control = tight)
  influence <- influence(fit)$inf
  add("sensitivity", data = name, measure = measure, test = test,
      leave_one_out = refits(leave1out(fit)),
      influence = list(rstudent = influence$rstudent, cooks_distance = influence$cook.d,
                       hat = influence$hat, dffits = influence$dffits))
}
for (name in c("bcg", "lau1992")) {
  d <- effects(name, "OR")
  add("cumulative", data = name, expected = refits(cumul(rma(yi, vi, data = d, control = tight), order = d$year)))
}

for (name in c("bcg", "egger2001", "nielweise2007")) for (measure in c("OR", "RR", "RD")) {
  drop00 <- c(measure != "RD", FALSE)
  fit <- rma.mh(ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = tables[[name]], measure = measure, drop00 = drop00)
  found <- statistics(fit)
  if (measure == "RD") {
    d <- effects(name, measure)
    q <- sum((d$yi - fit$b[1])^2 / d$vi)
    found[c("q", "q_p_value", "i2", "h2")] <- list(
      q, pchisq(q, fit$k - 1, lower.tail = FALSE), max(0, 100 * (1 - (fit$k - 1) / q)), q / (fit$k - 1)
    )
  }
  add("mh", data = name, measure = measure, expected = found[!names(found) %in% c("k", "tau2")],
      weights = unname(weights(fit)), leave_one_out = leave1out(fit)$estimate)
}

for (case in list(c("bcg", "RR", "alloc"), c("raudenbush1985", "GEN", "setting"))) {
  d <- effects(case[1], case[2])
  fits <- lapply(split(d, d[[case[3]]]), function(part) rma(yi, vi, data = part, control = tight))
  between <- rma(sapply(fits, coef), sei = sapply(fits, `[[`, "se"), method = "EE")
  add("subgroups", data = case[1], measure = case[2], column = case[3],
      groups = lapply(fits, statistics), q_between = between$QE, p_value = between$QEp)
}

models <- list(
  c("bcg", "RR", "ablat + year"), c("bcg", "RR", "ablat * alloc"), c("bcg", "RR", "ablat:alloc"),
  c("raudenbush1985", "GEN", "setting + weeks * tester"), c("bangertdrowns2004", "GEN", "length + grade")
)
for (case in models) for (method in c("REML", "ML", "DL", "PM", "SJ", "HE", "EE")) for (test in c("z", "knha")) {
  if (test != "z" && method != "REML") next
  d <- effects(case[1], case[2])
  fit <- rma(yi, vi, mods = reformulate(case[3]), data = d, method = method, test = test, control = tight)
  found <- list(k = fit$k, tau2 = fit$tau2, i2 = fit$I2, qm = fit$QM, qm_p_value = fit$QMp,
                qe = fit$QE, qe_p_value = fit$QEp)
  if (method != "EE") found$r2 <- fit$R2
  fitted <- predict(fit, newmods = fit$X[1:3, -1])
  predicted <- list(estimate = fitted$pred, se = fitted$se, ci_low = fitted$ci.lb)
  if (method != "EE") predicted$pi_high <- fitted$pi.ub
  add("regress", data = case[1], measure = case[2], formula = case[3], method = method, test = test,
      expected = found, coefficients = coefficients_of(fit), predicted = predicted)
}

clustered <- list(
  c("konstantopoulos2011", "GEN", "district", "year"), c("assink2016", "GEN", "study", "year + deltype"),
  c("tannersmith2016", "GEN", "studyid", ""), c("curtis1998", "ROM", "paper", "n1i")
)
for (case in clustered) {
  d <- effects(case[1], case[2])
  d$cluster <- d[[case[3]]]
  d$row <- seq_len(nrow(d))
  fit <- rma.mv(yi, vi, random = ~ 1 | cluster / row, data = d,
                control = list(optimizer = "optim", optmethod = "BFGS", reltol = 1e-14, maxit = 10000))
  add("multilevel", data = case[1], measure = case[2], cluster = case[3], components = fit$sigma2,
      expected = c(coefficients_of(fit), q = fit$QE), weights = unname(weights(fit, type = "rowsum")))
  for (formula in unique(c("", case[4]))) {
    mods <- if (formula == "") ~ 1 else reformulate(formula)
    fit <- rma(yi, vi, mods = mods, data = d, control = tight)
    fit <- robust(fit, cluster = d$cluster, clubSandwich = TRUE)
    add("robust", data = case[1], measure = case[2], cluster = case[3], formula = formula,
        coefficients = c(coefficients_of(fit), list(dof = fit$ddf)), qm = c(fit$QM, fit$QMp))
  }
}

# Made-up clusters, one large and one with a term of its own, for the route that large clusters take.
set.seed(1)
large <- data.frame(cluster = rep(1:6, c(320, 310, 40, 9, 3, 1)), x = round(rnorm(683), 3),
                    vi = round(exp(rnorm(683, -3)), 5))
large$own <- as.numeric(large$cluster == 1)
large$yi <- round(0.2 * large$x + rnorm(6, sd = 0.2)[large$cluster] + rnorm(683, sd = sqrt(large$vi)), 4)
write.csv(large, "large_clusters.csv", row.names = FALSE, quote = FALSE)
fit <- robust(rma(yi, vi, mods = ~ x + own, data = large, method = "DL"), cluster = large$cluster, clubSandwich = TRUE)
out$large_clusters <- c(coefficients_of(fit), list(dof = fit$ddf))

# Before and after, for the two arms of the blood-pressure trial.
arms <- split(read.csv("../../datasets/blood_pressure.csv"), ~ arm)
paired <- do.call(rbind, lapply(arms, function(a) with(a, data.frame(
  mean_pre = mean(pre), sd_pre = sd(pre), mean_post = mean(post), sd_post = sd(post), n = length(pre),
  r = cor(pre, post), sd_diff = sd(post - pre)))))
out$paired <- list(table = as.list(paired))
for (measure in c("SMCR", "SMCC")) {
  d <- with(paired, escalc(measure, m1i = mean_post, m2i = mean_pre, sd1i = sd_pre, sd2i = sd_post, ni = n, ri = r))
  out$paired[[measure]] <- list(effect = c(d$yi), variance = d$vi)
}
d <- do.call(escalc, c("SMD", tables$normand1999, vtype = "UB"))
out$unbiased_variance <- d$vi
out$versions <- lapply(list(metafor = "metafor", metadat = "metadat", clubSandwich = "clubSandwich"),
                       function(name) as.character(packageVersion(name)))
text <- toJSON(out, digits = I(12), auto_unbox = TRUE, na = "null")
writeLines(gsub('{"data"', '\n{"data"', text, fixed = TRUE), "metafor.json")
