# metafor's side of models.py: Rscript models.R JOB FILE
# Prints the seconds that the job took, and then its numbers.
suppressMessages(library(metafor))
arguments <- commandArgs(trailingOnly = TRUE)
table <- read.csv(arguments[2])
table$row <- seq_len(nrow(table))
jobs <- list(
  crossed = function() {
    with(rma.mv(yi, vi, mods = ~x, random = list(~ 1 | study / row, ~ 1 | species), data = table), c(b, sigma2))
  },
  correlated = function() {
    V <- vcalc(vi, cluster = study, obs = row, rho = 0.6, data = table)
    with(rma.mv(yi, V, random = ~ 1 | study / row, data = table, sparse = TRUE), c(b, sigma2))
  },
  designs = function() {
    sapply(split(table, table$design), function(own) {
      V <- with(own, sqrt(outer(vi, vi)) * (rho[1] * outer(study, study, `==`) + (1 - rho[1]) * diag(nrow(own))))
      random <- c(list(~ 1 | study, ~ 1 | row), if (own$crossed[1]) list(~ 1 | species))
      mods <- if (own$moderated[1]) ~x else ~1
      tryCatch(logLik(rma.mv(yi, V, mods = mods, random = random, data = own,
                             method = toupper(own$method[1]))), error = function(e) NaN)
    })
  },
  odds = function() {
    with(rma.glmm(measure = "OR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = table, model = "CM.EL"), c(b, tau2))
  },
  proportions = function() with(rma.glmm(measure = "PLO", xi = xi, ni = ni, data = table), c(b, tau2))
)
job <- jobs[[arguments[1]]]
seconds <- system.time(results <- suppressWarnings(job()))[["elapsed"]]
# A short job's first run is mostly the loading of packages.
if (seconds < 10) seconds <- min(replicate(2, system.time(suppressWarnings(job()))[["elapsed"]]))
cat(sprintf("%.15g", c(seconds, results)))
