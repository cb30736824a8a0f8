# Writes network.json, and its tables in metadat/. Run it from this folder.
suppressMessages({library(metafor); library(jsonlite)})
save <- function(name, table) {
  write.csv(table, file.path("metadat", paste0(name, ".csv")), row.names = FALSE, na = "")
  table
}
invisible(save("senn2013", dat.senn2013[c("study", "treatment", "mi", "sdi", "ni")]))

# Each study is a list of its arms, its contrasts with the first, and their covariance.
fit <- function(studies) {
  names <- sort(unique(unlist(lapply(studies, `[[`, "arms"))), method = "radix")
  X <- do.call(rbind, lapply(studies, function(s) t(sapply(s$arms[-1], function(a) (names == a) - (names == s$arms[1])))))
  rows <- data.frame(y = unlist(lapply(studies, `[[`, "y")), study = rep(seq_along(studies), sapply(studies, function(s) length(s$y))))
  rows$arm <- ave(rows$study, rows$study, FUN = seq_along)
  found <- rma.mv(y, bldiag(lapply(studies, `[[`, "V")), mods = X[, -1], intercept = FALSE, random = ~ arm | study,
                  rho = 0.5, data = rows, control = list(rel.tol = 1e-10))
  list(reference = names[1], treatments = names[-1], estimate = c(found$b), se = found$se, tau2 = found$tau2, q = found$QE)
}
of_counts <- function(table, measure) {
  parts <- Filter(function(s) sum(s$events) > 0 && any(s$events < s$n), split(table, table$study))
  fit(lapply(parts, function(s) {
    add <- 0.5 * any(s$events == 0 | s$events == s$n)
    own <- escalc(measure, xi = s$events + add, ni = s$n + 2 * add, add = 0)
    list(arms = s$treatment, y = own$yi[-1] - own$yi[1], V = diag(own$vi[-1], nrow(s) - 1) + own$vi[1])
  }))
}
arms <- function(name, ...) save(name, setNames(get(paste0("dat.", name))[c(...)], c("study", "treatment", "events", "n")))
out <- list(
  hasselblad1998 = of_counts(arms("hasselblad1998", "study", "trt", "xi", "ni"), "PLO"),
  dogliotti2014 = of_counts(arms("dogliotti2014", "id", "treatment", "stroke", "total"), "PLO"),
  baker2009 = of_counts(arms("baker2009", "id", "treatment", "exac", "total"), "PLN"),
  dong2013 = of_counts(arms("dong2013", "id", "treatment", "death", "randomized"), "PLO")
)
pairs <- save("linde2016", dat.linde2016[c("id", "lnOR", "selnOR", "treat1", "treat2")])
out$linde2016 <- fit(lapply(split(pairs, pairs$id), function(s) {
  arms <- unique(c(s$treat1, s$treat2))
  d <- v <- matrix(0, length(arms), length(arms), dimnames = list(arms, arms))
  d[cbind(s$treat1, s$treat2)] <- s$lnOR
  v[cbind(s$treat1, s$treat2)] <- s$selnOR^2
  d <- d - t(d)
  v <- v + t(v)
  list(arms = arms, y = d[-1, 1], V = (outer(v[1, -1], v[1, -1], "+") - v[-1, -1]) / 2)
}))
write_json(out, "network.json", digits = 10, auto_unbox = TRUE)
