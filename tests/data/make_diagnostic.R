# Writes diagnostic.json: the bivariate binomial model of Chu and Cole (2006). Run it from this folder.
# lme4 has only Laplace's approximation for two random effects, so each integral is a sum over a fine grid.
library(jsonlite)
studies <- na.omit(read.csv("metadat/kearon1998.csv"))
step <- 0.05
logits <- seq(-10, 18, by = step)
# A row for each study, and a column for each logit.
binomial <- function(right, wrong) sapply(plogis(logits), function(p) dbinom(right, right + wrong, p))
diseased <- binomial(studies$tp, studies$fn)
healthy <- binomial(studies$tn, studies$fp)

# The point holds the two mean logits, the logs of their SDs, and Fisher's z of their correlation.
minus_log_likelihood <- function(point) {
  sd <- exp(point[3:4])
  rho <- tanh(point[5])
  density <- outer(logits, logits, function(x, y) {
    dnorm(x, point[1], sd[1]) * dnorm(y, point[2] + rho * sd[2] / sd[1] * (x - point[1]), sd[2] * sqrt(1 - rho^2))
  })
  -sum(log(step^2 * rowSums((diseased %*% density) * healthy)))
}
best <- optim(c(2, 3, 0, 0, 0), minus_log_likelihood, method = "L-BFGS-B", hessian = TRUE,
              lower = c(0, 0, -2, -2, -2), upper = c(6, 6, 1, 1, 2), control = list(factr = 1e3))
stopifnot(best$convergence == 0)
write_json(list(
  estimate = best$par[1:2], se = sqrt(diag(solve(best$hessian)))[1:2],
  tau2 = exp(2 * best$par[3:4]), correlation = tanh(best$par[5])
), "diagnostic.json", digits = 7, auto_unbox = TRUE)
