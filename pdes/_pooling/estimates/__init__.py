"""From a fit to its estimates, tests and intervals."""
