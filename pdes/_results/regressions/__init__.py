"""Models with several coefficients."""
