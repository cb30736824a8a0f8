# Writes fiducial.json: fiducial intervals by R's integrate() over the quantiles of chi-square, I2
# by metafor and by meta, and the coverage of metafor's intervals in simulated reviews.
# Run it from this folder.
suppressMessages({library(metafor); library(meta); library(netmeta); library(jsonlite)})
options(warn = -1)

# The effects y have the covariance V + tau2 * A. Each row of C is a combination of the coefficients.
fiducial <- function(y, V, X, C = diag(ncol(X)), A = diag(length(y)), level = 0.95) {
  dof <- length(y) - ncol(X)
  given <- function(tau2) {
    W <- solve(V + tau2 * A); S <- solve(t(X) %*% W %*% X); b <- S %*% t(X) %*% W %*% y
    list(tau2 = tau2, b = drop(C %*% b), S = C %*% S %*% t(C), q = drop(t(y - X %*% b) %*% W %*% (y - X %*% b)))
  }
  at_zero <- given(0); reach <- pchisq(at_zero$q, dof); known <- new.env()
  at <- function(u) {
    key <- sprintf("%.17g", u)
    if (is.null(known[[key]])) {
      root <- uniroot(function(s) log(given(exp(s))$q / qchisq(u, dof)), c(-40, 90), tol = 1e-12)$root
      known[[key]] <- given(exp(root))
    }
    known[[key]]
  }
  cuts <- reach * c(1e-12, 1e-8, 1e-5, 1e-3, 0.05, 0.5, 0.95, 1 - 1e-4, 1 - 1e-9)
  mean_of <- function(f) (1 - reach) * f(at_zero) + sum(mapply(function(a, b) {
    integrate(function(us) sapply(us, function(u) f(at(u))), a, b, rel.tol = 1e-9, abs.tol = 1e-11)$value
  }, head(cuts, -1), cuts[-1]))
  rows <- lapply(seq_len(nrow(C)), function(j) {
    F <- function(x, more) mean_of(function(g) pnorm((x - g$b[j]) / sqrt(g$S[j, j] + more * g$tau2)))
    limit <- function(p, more) uniroot(function(x) F(x, more) - p, c(-1, 1), extendInt = "upX", tol = 1e-10)$root
    tail <- (1 - level) / 2
    data.frame(ci_low = limit(tail, 0), ci_high = limit(1 - tail, 0), p_value = 2 * min(F(0, 0), 1 - F(0, 0)),
               pi_low = limit(tail, 1), pi_high = limit(1 - tail, 1))
  })
  joint <- if (nrow(C) > 2) mean_of(function(g) pchisq(drop(g$b[-1] %*% solve(g$S[-1, -1], g$b[-1])), nrow(C) - 1, lower.tail = FALSE))
  list(rows = do.call(rbind, rows), joint_p = joint)
}
plain <- function(y, v, level = 0.95) c(list(effect = y, variance = v, level = level), fiducial(y, diag(v), matrix(1, length(y)), level = level))

trials <- read.csv("../../datasets/bcg.csv")
bcg <- escalc("RR", ai = events1, n1i = n1, ci = events2, n2i = n2, data = trials)
y <- as.numeric(bcg$yi); v <- bcg$vi
correlated <- sqrt(outer(v, v)) * ifelse(diag(13) == 1, 1, 0.4 * outer(1:13 %/% 3, 1:13 %/% 3, "=="))

arms <- read.csv("../../datasets/smoking.csv")
zero <- ave(arms$events == 0, arms$study, FUN = any)
arms$y <- log((arms$events + zero / 2) / (arms$n - arms$events + zero / 2))
arms$v <- 1 / (arms$events + zero / 2) + 1 / (arms$n - arms$events + zero / 2)
first <- match(arms$study, arms$study); later <- which(first != seq_along(first))
D <- diag(nrow(arms))[later, ] - diag(nrow(arms))[first[later], ]
others <- c("grp_counseling", "ind_counseling", "self_help")
network <- fiducial(drop(D %*% arms$y), D %*% diag(arms$v) %*% t(D), D %*% outer(arms$treatment, others, "=="), A = D %*% t(D) / 2)
by_netmeta <- netmeta(pairwise(treatment, n = n, event = events, studlab = study, sm = "OR", data = arms))

both_i2 <- function(y, v, level = 0.95) {
  theirs <- metagen(y, sqrt(v), level.hetstat = level)
  limits <- confint(rma(y, v), level = level * 100, control = list(tol = 1e-12, tau2.max = 1e4))$random["I^2(%)", 2:3]
  list(effect = y, variance = v, level = level, i2_ci = unname(limits), i2_from_q = 100 * theirs$I2,
       i2_from_q_ci = 100 * c(theirs$lower.I2, theirs$upper.I2))
}

set.seed(1)
covered <- function(truth, tau2, draw, ...) {
  rowMeans(replicate(4000, {
    fit <- rma(yi, vi, data = draw(rnorm(length(sizes), truth, sqrt(tau2))), method = "DL", ...)
    p <- predict(fit)
    c(fit$ci.lb <= truth && truth <= fit$ci.ub, diff(pnorm(c(p$pi.lb, p$pi.ub), truth, sqrt(tau2))))
  }))
}
sizes <- rep(c(4, 6, 8), 20)
of_means <- covered(1.2, 0.09, function(theta) {
  spread <- function() sqrt(rchisq(60, sizes - 1) / (sizes - 1))
  escalc("SMD", m1i = rnorm(60, theta, sqrt(2 / sizes)), sd1i = spread(), n1i = sizes, m2i = 0 * sizes, sd2i = spread(), n2i = sizes)
})
sizes <- rep(c(40, 60), 8)
of_shares <- covered(qlogis(0.04), 0.25, function(theta) escalc("PLO", xi = rbinom(16, sizes, plogis(theta)), ni = sizes))

write_json(list(
  pooled = list(
    plain(y, v), plain(y, v, 0.99), plain(c(0.2, 0.9), c(0.02, 0.08)), plain(c(0.1, 0.5, 0.9), c(0.01, 0.09, 0.16)),
    plain(c(0.05, 0.6, 0.2, 0.9, 0.7), c(0.002, 0.1, 0.12, 0.15, 0.2)), plain(c(0.30, 0.31, -2, 1, 4), c(1e-5, 1e-4, 1, 2, 3), 0.9)
  ),
  regression = fiducial(y, diag(v), model.matrix(~ allocation, trials)),
  correlated = c(list(covariance = correlated), fiducial(y, correlated, matrix(1, 13))),
  network = c(network, list(i2_from_q = 100 * c(by_netmeta$I2, by_netmeta$lower.I2, by_netmeta$upper.I2))),
  i2 = list(both_i2(y, v), both_i2(y, v, 0.9), both_i2(c(0.1, 0.2, 0.5, 0.3), c(0.02, 0.05, 0.1, 0.04)),
            both_i2(c(0.2, 0.9), c(0.02, 0.08)), both_i2(c(0.2, 0.3), c(0.02, 0.08)), both_i2(c(0, 0.3, 0.5), c(0.02, 0.05, 0.04))),
  coverage = list(means = of_means, shares = of_shares)
), "fiducial.json", digits = 12, auto_unbox = TRUE, na = "null", null = "null")
