# metafor's side of speed.py: Rscript metafor.R groups|review FILE
# Prints the seconds for one fit, and then the estimate and tau2 of each.
suppressMessages(library(metafor))
arguments <- commandArgs(trailingOnly = TRUE)
table <- read.csv(arguments[2])
if (arguments[1] == "groups") {
  parts <- split(table, table$key)
  fit <- function(part, ...) rma(part$effect, part$variance, ...)
} else {
  parts <- rep(list(table), 100)
  fit <- function(part, ...) {
    effects <- escalc("SMD", m1i = mean1, sd1i = sd1, n1i = n1, m2i = mean2, sd2i = sd2, n2i = n2, data = part)
    rma(yi, vi, data = effects, ...)
  }
}
each <- function(...) {
  sapply(parts, function(part) tryCatch(with(fit(part, ...), c(b[1], tau2)), error = function(e) c(NaN, NaN)))
}
# It is timed with its defaults, and compared after tighter convergence.
seconds <- min(replicate(3, system.time(each())[["elapsed"]])) / length(parts)
results <- each(control = list(threshold = 1e-11, maxiter = 10000, stepadj = 0.5))
cat(sprintf("%.15g", c(seconds, results)))
