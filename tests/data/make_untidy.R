# Writes untidy.json: metafor's results, by REML, for the sheets in untidy/. Run it from this folder.
# Each is the estimate and its limits as a reader is shown them, so ratios and proportions are transformed back.
suppressMessages({library(metafor); library(jsonlite)})
read <- function(name, ...) read.csv(file.path("untidy", paste0(name, ".csv")), ...)
ends <- function(fit, back = identity) back(c(fit$b, fit$ci.lb, fit$ci.ub))
pooled <- function(..., back = identity) ends(rma(..., control = list(threshold = 1e-12, maxiter = 1000)), back)
hedges <- function(m1, sd1, n1, m2, sd2, n2) pooled(escalc("SMD", m1i = m1, sd1i = sd1, n1i = n1, m2i = m2, sd2i = sd2, n2i = n2))
proportion <- function(events, n) pooled(escalc("PLO", xi = events, ni = n), back = plogis)
from_limits <- function(estimate, low, high, ...) pooled(estimate, sei = (high - low) / (2 * qnorm(0.975)), ...)
ratio <- function(estimate, low, high) from_limits(log(estimate), log(low), log(high), back = exp)
# The change over the baseline SD, at an assumed correlation of 0.5.
change <- function(pre, sd, post, n) escalc("SMCR", m1i = post, m2i = pre, sd1i = sd, ni = n, ri = rep(0.5, length(n)))
levels3 <- function(yi, vi, study, ...) {
  rows <- data.frame(study, row = seq_along(study))
  rma.mv(yi, vi, random = ~ 1 | study / row, data = rows, control = list(rel.tol = 1e-10), ...)
}

ratios <- read("ratio_named_in_a_column")
outcomes <- read("outcomes_mixed")
slope <- with(read("multilevel_moderators"), levels3(yi, vi, study, mods = dose))
write_json(list(
  ratio_named_in_a_column = with(ratios, ratio(effect_estimate, ci_lower, ci_upper)),
  ratio_not_logged = with(ratios, from_limits(effect_estimate, ci_lower, ci_upper)),
  header_interval = with(read("header_interval"), ratio(HR, HR_CI_lower, HR_CI_upper)),
  header_effect_se = with(read("header_effect_se"), pooled(beta, sei = se_beta)),
  header_proportion = with(read("header_proportion"), proportion(num, denom)),
  paired_n_pre_n_post = with(read("paired_n_pre_n_post"), pooled(change(m_pre, sd_pre, m_post, n_pre))),
  fractional_n = with(read("fractional_n"), hedges(mean1, sd1, n1, mean2, sd2, n2)),
  false_ambiguity = with(read("false_ambiguity"), pooled(yi, vi)),
  false_arm_table = with(read("false_arm_table"), proportion(flagged_amount, sample_size)),
  stata_format = with(foreign::read.dta("untidy/stata_format.dta"), pooled(yi, vi)),
  r_format = with(readRDS("untidy/r_format.rds"), pooled(yi, vi)),
  repeated_studies = with(read("repeated_studies"), ends(levels3(effect_size, variance, study_id))),
  exclusion_flag_ignored = with(subset(read("exclusion_flag_ignored"), Included.in.the.analysis == "Yes"),
                                hedges(Treatment.M, Treatment.SD, Treatment.N, Control.M, Control.SD, Control.N)),
  reverse_words = with(read("reverse_words"), {
    sign <- ifelse(Improvement == "Decrease", -1, 1)
    hedges(sign * mean1, sd1, n1, sign * mean2, sd2, n2)
  }),
  delimiter_semicolon_in_quotes = with(read("delimiter_semicolon_in_quotes"),
                                       hedges(jump_m_a, jump_s_a, size_a, jump_m_b, jump_s_b, size_b)),
  headerless_single_quotes = with(read("headerless_single_quotes", header = FALSE, quote = "'"),
                                  pooled(escalc("OR", ai = V4, n1i = V5, ci = V6, n2i = V7), back = exp)),
  pre_post_control = with(read("pre_post_control"), {
    treated <- change(exp_pre_mean, exp_pre_sd, exp_post_mean, exp_n)
    control <- change(ctrl_pre_mean, ctrl_pre_sd, ctrl_post_mean, ctrl_n)
    pooled(c(treated$yi - control$yi), treated$vi + control$vi)
  }),
  outcomes_mixed = lapply(split(outcomes, outcomes$outcome), with,
                          hedges(treat_mean, treat_sd, n_treatment, ctrl_mean, ctrl_sd, n_control)),
  multilevel_moderators = list(estimate = slope$b[2], se = slope$se[2])
), "untidy.json", digits = 10, auto_unbox = TRUE)
