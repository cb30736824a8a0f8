# Writes dependence.json: tables with dependent rows, and metafor's results for them.
# Run from this folder: Rscript make_dependence.R
library(metafor)
tight <- list(rel.tol = 1e-10)
numbers <- function(fit) list(estimate = c(fit$beta), se = fit$se, log_likelihood = c(logLik(fit)))
out <- list()

# Three treatments and two outcomes, with one SD, so that the groups' weights are their sizes.
arms <- data.frame(arm = rep(c("a", "b", "c"), 2), outcome = rep(c("x", "y"), each = 3), n1 = c(20, 35, 12), n2 = 25)
arms$vi <- 4 / arms$n1 + 4 / arms$n2
V <- vcalc(vi, cluster = rep(1, 6), grp1 = arm, grp2 = rep("control", 6), w1 = n1, w2 = n2, type = outcome, rho = 0.7, data = arms)
out$arms <- list(table = arms[1:4], covariance = unclass(V)[, ])

set.seed(3)
blank <- data.frame(study = rep(1:6, each = 4), species = sample(c("vole", "shrew", NA), 24, TRUE), vi = round(runif(24, 0.02, 0.06), 3))
blank$species[blank$study == 2] <- NA
blank$level <- ifelse(is.na(blank$species), "blank", blank$species)
blank$yi <- round(rnorm(24, 0.3, 0.25) + rnorm(6, 0, 0.3)[blank$study] + 0.4 * (blank$level == "vole"), 2)
blank$id <- 1:24
out$blank <- c(list(table = blank[c("study", "species", "yi", "vi")]), numbers(rma.mv(yi, vi, random = ~ 1 | study / level / id, data = blank, control = tight)))

weeks <- data.frame(study = rep(1:8, each = 4), week = c(2, 4, 12, 24), vi = 0.01)
weeks$yi <- round(c(replicate(8, arima.sim(list(ar = 0.7), 4, sd = 0.25))) + rnorm(32, 0.4, 0.1), 2)
weeks <- weeks[-c(4, 7, 8, 12, 18), ]
out$weeks <- c(list(table = weeks), numbers(rma.mv(yi, vi, mods = ~ factor(week) - 1, random = ~ factor(week) | study, struct = "AR", data = weeks, control = tight)))

# A few very precise studies that agree give the likelihood a second peak. Take the best of several starts.
row <- 0:359
peaks <- data.frame(study = row %/% 3, id = row, vi = 0.05 + 0.025 * (row * 7) %% 11, yi = round(0.15 + 0.66 * sin(row^2), 2))
peaks$vi[1:9] <- 1e-4
peaks$yi[1:9] <- 0.01 * (row[1:9] %% 3 - 1)
fits <- lapply(list(c(0.05, 0.05), c(1e-5, 1e-5), c(1e-5, 0.05), c(0.05, 1e-5)), function(start) {
  rma.mv(yi, vi, random = ~ 1 | study / id, data = peaks, sparse = TRUE, control = list(sigma2.init = start))
})
out$peaks <- c(list(table = peaks[c("study", "yi", "vi")]), numbers(fits[[which.max(sapply(fits, logLik))]]))

jsonlite::write_json(out, "dependence.json", digits = NA, auto_unbox = TRUE, dataframe = "columns", na = "null")
