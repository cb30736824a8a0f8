# Writes glmm.json, and its tables in metadat/. Run it from this folder.
suppressMessages({library(metafor); library(jsonlite)})
kearon <- subset(dat.kearon1998, patients == "symptomatic")
write.csv(with(kearon, data.frame(study = paste(study, year), tp, fp = nn - tn, fn = np - tp, tn)), "metadat/kearon1998.csv", row.names = FALSE, na = "")
peto <- function(fit) with(fit, list(estimate = c(b), se = se, q = QE, k = k.yi))
numbers <- function(fit) with(fit, list(estimate = c(b), se = se, tau2 = tau2))

# metafor has no one-stage model for standardized differences. With normal true effects, d/sqrt(k + tau2)
# is noncentral t, and that likelihood is maximized here.
noncentral <- function(table) with(table, {
  dof <- n1i + n2i - 2
  d <- (m1i - m2i) / sqrt(((n1i - 1) * sd1i^2 + (n2i - 1) * sd2i^2) / dof)
  minus_log_likelihood <- function(point) {
    scale <- sqrt(1 / n1i + 1 / n2i + point[2]^2)
    -sum(dt(d / scale, dof, point[1] / scale, log = TRUE) - log(scale))
  }
  best <- optim(c(mean(d), sd(d)), minus_log_likelihood, method = "BFGS", hessian = TRUE,
                control = list(reltol = 1e-14, ndeps = c(3e-4, 3e-4)))
  stopifnot(best$convergence == 0)
  list(estimate = best$par[1], se = sqrt(solve(best$hessian)[1, 1]), tau2 = best$par[2]^2)
})

write_json(list(
  peto = peto(rma.peto(ai, n1i = n1i, ci = ci, n2i = n2i, data = dat.nielweise2007, add = 0)),
  slope = numbers(rma.glmm(measure = "PLO", xi = tpos, ni = tpos + tneg, mods = ~ ablat, data = dat.bcg, nAGQ = 25)),
  g = noncentral(dat.normand1999),
  proportion = numbers(rma.glmm(measure = "PLO", xi = xi, ni = ni, data = dat.pritz1997, nAGQ = 25)),
  rate = numbers(rma.glmm(measure = "IRLN", xi = x2i, ti = t2i / 1000, data = dat.nielweise2008, nAGQ = 25)),
  odds = numbers(rma.glmm(measure = "OR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = dat.nielweise2007, model = "CM.EL")),
  rates = numbers(rma.glmm(measure = "IRR", x1i = x1i, t1i = t1i, x2i = x2i, t2i = t2i, data = dat.nielweise2008, model = "CM.EL", nAGQ = 25))
), "glmm.json", digits = 10, auto_unbox = TRUE)
