# Writes examples.json: small invented inputs, with metafor's results. Run it from this folder.
# It needs metafor 4 or later, for conv.fivenum.
suppressMessages({library(metafor); library(jsonlite)})
# A median with the range, with the quartiles, and with both.
medians <- data.frame(n = 40, min = c(2, NA, 2), q1 = c(NA, 8, 8), median = 11, q3 = c(NA, 15, 15), max = c(27, NA, 27))
estimated <- conv.fivenum(min, q1, median, q3, max, n, data = medians, test = FALSE, append = FALSE)

# Fisher scoring does not converge here unless its steps are shortened.
hard <- data.frame(yi = c(0.762, -0.059, 0.024), vi = c(0.1261, 0.0057, 0.015))
stopifnot(inherits(try(rma(yi, vi, data = hard), silent = TRUE), "try-error"))
fit <- rma(yi, vi, data = hard, control = list(threshold = 1e-13, stepadj = 0.2, maxiter = 100000))

write_json(list(
  medians = list(table = as.list(medians), mean = c(estimated$mean), sd = c(estimated$sd)),
  fisher_scoring = list(table = as.list(hard), estimate = c(fit$b), tau2 = fit$tau2)
), "examples.json", digits = 10, auto_unbox = TRUE, na = "null")
