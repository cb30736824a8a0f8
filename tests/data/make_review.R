# The analyses of datasets/asthma/review.toml, from metadat's own copy of the data.
library(metafor)
trials <- metadat::dat.gibson2002
tight <- list(threshold = 1e-10, tol = 1e-10)
days <- escalc("SMD", m1i = m1i, sd1i = sd1i, n1i = n1i, m2i = m2i, sd2i = sd2i, n2i = n2i,
               data = trials[!is.na(trials$m1i), ])
absent <- escalc("RR", ai = ai, bi = bi, ci = ci, di = di, data = trials[!is.na(trials$ai), ])
knha <- function(data, ...) rma(yi, vi, data = data, test = "knha", control = tight, ...)
figures <- function(fit) with(fit, list(estimate = b[1], se = se, ci_low = ci.lb, ci_high = ci.ub, k = k))
results <- list(
  pooled = lapply(list(
    knha(days),
    knha(days[days$n1i + days$n2i >= 100, ]),
    rma(yi, vi, data = days, method = "EE"),
    knha(absent),
    rma.mh(measure = "RR", ai = ai, bi = bi, ci = ci, di = di, data = absent)
  ), figures),
  full = figures(knha(days[days$type == 1, ])),
  slope = coef(rma(yi, vi, mods = ~year, data = days, test = "knha", control = tight))[["year"]]
)
writeLines(jsonlite::toJSON(results, digits = NA, auto_unbox = TRUE, pretty = TRUE), "review.json")
