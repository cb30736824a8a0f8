# Writes netmeta.json: the diabetes network of Senn et al. (2013). Run it from this folder.
suppressMessages({library(netmeta); library(jsonlite)})
pairs <- pairwise(treatment, n = ni, mean = mi, sd = sdi, studlab = study, sm = "MD", data = read.csv("metadat/senn2013.csv"))
numbers <- function(model, ...) {
  fit <- netmeta(pairs, reference.group = "placebo", ...)
  metformin <- function(name) fit[[paste0(name, ".", model)]]["metformin", "placebo"]
  scores <- netrank(fit, small.values = "desirable")[[paste0("ranking.", model)]]
  list(metformin = c(metformin("TE"), metformin("seTE")), rosiglitazone_score = scores[["rosiglitazone"]],
       tau2 = if (model == "common") 0 else fit$tau2, q = fit$Q, q_within = fit$Q.heterogeneity)
}
write_json(list(
  common = numbers("common"),
  dl = numbers("random", method.tau = "DL"),
  reml = numbers("random", method.tau = "REML", control = list(rel.tol = 1e-10))
), "netmeta.json", digits = 10, auto_unbox = TRUE)
