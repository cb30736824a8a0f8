"""Grouping and selecting rows by their values."""
