# Writes selection.json. Run it from this folder.
suppressMessages({library(metafor); library(clubSandwich); library(jsonlite)})
read <- function(name) read.csv(file.path("metadat", paste0(name, ".csv")))
model <- function(data, steps, alternative = "greater", sign = 1) {
  table <- read(data)
  fit <- rma(sign * yi, vi, data = table, method = "ML", control = list(threshold = 1e-12, maxiter = 1000))
  found <- selmodel(fit, type = "stepfun", steps = steps, alternative = alternative, control = list(reltol = 1e-14))
  list(data = data, sign = sign, steps = I(steps), numbers = list(
    estimate = c(found$b), se = found$se, tau2 = found$tau2, probabilities = I(found$delta[-1]), selection_p_value = found$LRTp))
}
regression <- function(y, x, v, test = "knha") rma(y, v, mods = ~x, test = test, control = list(threshold = 1e-12, maxiter = 5000, stepadj = 0.5))
# Where one study has most of the precision, the HC3 error is used if it is the larger.
slope <- function(y, x, v, ...) {
  fit <- regression(y, x, v, ...)
  hc3 <- sqrt(sandwich::vcovHC(lm(y ~ x, weights = 1 / (v + fit$tau2)), "HC3")[2, 2])
  t <- fit$b[2] / max(fit$se[2], if (max(1 / v) > sum(1 / v) / 2) hc3)
  c(t, 2 * pt(-abs(t), length(y) - 2))
}
scaled <- function(untied, vi) untied * median(vi / untied)
intercept <- function(fit) unname(coef(summary(fit))[1, 1:2])
g <- escalc("SMD", m1i = m1i, sd1i = sd1i, n1i = n1i, m2i = m2i, sd2i = sd2i, n2i = n2i, data = read("normand1999"))
g$k <- 1 / g$n1i + 1 / g$n2i
o <- escalc("OR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = read("egger2001"))
o <- transform(o, n = n1i + n2i, events = ai + ci)
a <- read("assink2016")
a$total <- a$vi + regression(a$yi, sqrt(a$vi), a$vi)$tau2
p <- transform(read("pritz1997"), raw = xi / ni)
d <- escalc("RD", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = read("bcg"))
d$risk <- with(d, (ai + ci + 0.5) / (n1i + n2i + 1))
m <- escalc("MD", m1i = m1i, sd1i = sd1i, n1i = n1i, m2i = m2i, sd2i = sd2i, n2i = n2i, data = read("normand1999"))
robust <- coef_test(lm(yi ~ sqrt(vi), a, weights = 1 / total), "CR2", cluster = a$study, inverse_var = TRUE)

# The posterior with a flat prior on the mean and a half-normal one on tau. Given tau the mean is normal,
# so each probability is one integral over tau.
posterior <- function(yi, vi, tau_scale) {
  density <- Vectorize(function(tau, below) {
    w <- 1 / (vi + tau^2)
    centre <- weighted.mean(yi, w)
    se <- 1 / sqrt(sum(w))
    dnorm(tau, 0, tau_scale) * prod(dnorm(yi, centre, 1 / sqrt(w))) * se * pnorm(below, centre, se)
  })
  mass <- function(mean = Inf, tau = 12 * tau_scale) integrate(density, 0, tau, mean, rel.tol = 1e-11, abs.tol = 0)$value
  at_share <- function(share, mass_below, ends) uniroot(function(x) mass_below(x) / mass() - share, ends, tol = 1e-12)$root
  means <- sapply(c(estimate = 0.5, ci_low = 0.025, ci_high = 0.975), at_share, mass, range(yi))
  c(as.list(means), tau = at_share(0.5, function(tau) mass(tau = tau), c(0.01, 4) * tau_scale))
}
bcg <- escalc("RR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = read("bcg"))

write_json(list(
  models = list(model("hackshaw1998", 0.025), model("hackshaw1998", c(0.05, 0.1, 0.5)),
                model("bangertdrowns2004", c(0.025, 0.5)), model("konstantopoulos2011", 0.025, "less", -1)),
  standardized = with(g, slope(yi, sqrt(k), k)),
  peters = with(o, slope(yi, 1 / n, scaled(n / events / (n - events), vi))),
  proportion = with(p, slope(raw, 1 / ni, mean(raw) * (1 - mean(raw)) / ni)),
  difference = with(d, slope(yi, 1 / (n1i + n2i), risk * (1 - risk) * (1 / n1i + 1 / n2i), "adhoc")),
  egger = with(m, slope(yi, sqrt(vi), vi)),
  robust = c(robust$tstat[2], robust$p_Satt[2]),
  pet = intercept(lm(yi ~ sqrt(k), g, weights = 1 / k)), peese = intercept(lm(yi ~ k, g, weights = 1 / k)),
  bayes = posterior(c(bcg$yi), bcg$vi, 0.5)
), "selection.json", digits = 10, auto_unbox = TRUE)
