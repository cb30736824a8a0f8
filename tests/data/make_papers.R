# Writes papers.json: the papers' examples, recomputed where a paper prints too few digits, none, or a
# figure that pdes corrects. Run it from this folder. It uses base R and the formulas in docs/methods.md.
library(jsonlite)
dataset <- function(name) read.csv(file.path("../../datasets", paste0(name, ".csv")))
z <- qnorm(0.975)
root <- function(f, ends) uniroot(f, ends, extendInt = "yes", tol = 1e-13)$root

# Each estimate b is such that b/sqrt(k) is noncentral t on f degrees of freedom.
correction <- function(f) gamma(f / 2) / (sqrt(f / 2) * gamma((f - 1) / 2))
exact_limits <- function(b, k, f, level = 0.95) {
  t <- b / sqrt(k)
  sqrt(k) * sapply((1 + c(level, -level)) / 2, function(p) root(function(ncp) pt(t, f, ncp) - p, t + c(-3, 3)))
}
standardized <- function(b, k, f) {
  g <- correction(f) * b
  limits <- exact_limits(b, k, f)
  list(effect = g, variance = correction(f)^2 * f / (f - 2) * (k + g^2) - g^2, ci_low = limits[1], ci_high = limits[2])
}
from_test <- function(x, y, equal) {
  test <- t.test(x, y, var.equal = equal)
  k <- 1 / length(x) + 1 / length(y)
  standardized(unname(test$statistic) * sqrt(k), k, unname(test$parameter))
}

# Aoki (2020). A sample is made to have the example's mean, SD and size.
sample_with <- function(mean, sd, n) mean + sd * c(scale(seq_len(n)))
both <- function(x, y) list(hedges = from_test(x, y, TRUE), welch_e = from_test(x, y, FALSE))
aoki <- list(
  first = both(sample_with(2, sqrt(2.5), 5), sample_with(1, 1, 5)),
  second = both(sample_with(1, sqrt(2), 5), sample_with(0, 1, 10)),
  one_sample = exact_limits(-1, 1 / 5, 4, level = 0.99)
)

# Senn and Auclair (1990), by linear models of the children's own measurements.
flow <- transform(dataset("peak_flow"), treated = as.numeric(arm == "formoterol"))
flow$sequence <- ave(flow$treated * (flow$period == 1), flow$subject)
within <- lm(peak_flow ~ treated + period + factor(subject), flow)
total <- lm(peak_flow ~ factor(sequence) * factor(period), flow)
effect <- coef(within)[["treated"]]
se <- sqrt(vcov(within)["treated", "treated"])
over <- function(sd) c(standardized(effect / sd, (se / sd)^2, within$df.residual), uncorrected = effect / sd)
senn <- list(
  raw = list(effect = effect, se = se, correlation = 1 - (sigma(within) / sigma(total))^2,
             period_effect = coef(within)[["period"]], dof = within$df.residual, ci_high = confint(within)["treated", 2]),
  repeated = over(sigma(within)), independent = over(sigma(total))
)

# Wu, Jiang and Wei (2006). The signed likelihood root r and its modification r*, at a given delta.
likelihood_roots <- function(x, y, delta) {
  n <- length(x)
  m <- length(y)
  log_likelihood <- bquote(-.(n + m) * log(s) - (.((n - 1) * var(x) + (m - 1) * var(y)) +
    .(n) * (.(mean(x)) - mu - d * s)^2 + .(m) * (.(mean(y)) - mu)^2) / (2 * s^2))
  parameters <- c("d", "mu", "s")
  at <- function(formula, point) eval(deriv(formula, parameters, hessian = TRUE), as.list(point))
  slope <- function(formula, point) attr(at(formula, point), "gradient")[1, ]
  information <- function(point) -attr(at(log_likelihood, point), "hessian")[1, , ]
  # The canonical parameters of the exponential family.
  canonical <- expression((mu + d * s) / s^2, mu / s^2, 1 / s^2)
  values <- function(point) sapply(canonical, eval, as.list(point))
  jacobian <- function(point) t(sapply(canonical, slope, point))

  s <- sqrt(((n - 1) * var(x) + (m - 1) * var(y)) / (n + m))
  free <- c(d = (mean(x) - mean(y)) / s, mu = mean(y), s = s)
  given <- function(s) c(d = delta, mu = mean(c(x - delta * s, y)), s = s)
  tied <- given(root(function(s) slope(log_likelihood, given(s))[["s"]], s * c(0.5, 2)))
  r <- sign(free[["d"]] - delta) * sqrt(2 * c(at(log_likelihood, free) - at(log_likelihood, tied)))
  u <- det(cbind(values(free) - values(tied), jacobian(tied)[, -1])) / det(jacobian(free)) *
    sqrt(det(information(free)) / det(information(tied)[-1, -1]))
  c(r = r, r_star = r + log(u / r) / r)
}
intervals <- function(x, y) {
  n <- length(x)
  m <- length(y)
  size <- n + m
  exact <- from_test(x, y, TRUE)
  g <- exact$effect
  sides <- c(-1, 1)
  a <- sqrt(4 + 2 * n / m + 2 * m / n)
  v <- size * (size - 2) / (n * m)
  r <- g / sqrt(g^2 + v)
  u <- sides * qt(0.975, size - 2) / sqrt(size - 2 + qt(0.975, size - 2)^2)
  rho <- (r + u) / (1 + r * u)
  by_root <- function(name) sapply(sides, function(side) {
    root(function(delta) likelihood_roots(x, y, delta)[[name]] + side * z, g + side * c(0.5, 1.5))
  })
  list(effect = g, normal = g + sides * z * sqrt(1 / n + 1 / m + g^2 / (2 * size)),
       arcsinh = a * sinh(asinh(g / a) + sides * z / sqrt(2 * size)), kraemer_paik = rho * sqrt(v / (1 - rho^2)),
       r = by_root("r"), r_star = by_root("r_star"), exact = c(exact$ci_low, exact$ci_high))
}
wu <- list(
  blood_pressure = with(dataset("blood_pressure"), intervals(fall[arm != "control"], fall[arm == "control"])),
  lambs = with(dataset("lambs"), intervals(worms[arm == "untreated"], worms[arm == "treated"]))
)
write_json(list(aoki = aoki, senn = senn, wu = wu), "papers.json", digits = 10, auto_unbox = TRUE)
