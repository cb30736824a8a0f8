"""The stored results whose methods paragraph had a sentence that has since been corrected."""

# The sentences are checked in tests/results/test_true_methods.py and tests/models.
_REWORDED = ("converted", "covariance", "multivariate", "shared_control")


def reworded(name):
    """Return the places of a result's outputs that hold its methods, if these have changed."""
    return "/workbook/Notes/" if any(word in name for word in _REWORDED) else None
