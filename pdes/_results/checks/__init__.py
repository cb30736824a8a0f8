"""The results that follow from a fit: tests of bias, a Bayesian fit, absolute risks."""
