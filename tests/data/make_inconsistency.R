# Writes inconsistency.json: netmeta's test under random effects, and its prediction intervals.
# Run it from this folder.
suppressMessages({library(netmeta); library(jsonlite)})
senn <- pairwise(treatment, n = ni, mean = mi, sd = sdi, studlab = study, sm = "MD", data = read.csv("metadat/senn2013.csv"))
smoking <- pairwise(treatment, n = n, event = events, studlab = study, sm = "OR", data = read.csv("../../datasets/smoking.csv"))
numbers <- function(pairs, treatment, reference) {
  fit <- netmeta(pairs, method.tau = "DL")
  test <- decomp.design(fit)$Q.inc.random
  list(statistic = test$Q, dof = test$df, p_value = test$pval, tau2 = test$tau.within^2,
       prediction = c(fit$lower.predict[treatment, reference], fit$upper.predict[treatment, reference]))
}
write_json(list(
  senn = numbers(senn, "metformin", "placebo"),
  smoking = numbers(smoking, "self_help", "no_contact")
), "inconsistency.json", digits = 10, auto_unbox = TRUE)
