"""Effect sizes, their variances and intervals. Arrays in, arrays out; no pandas."""
