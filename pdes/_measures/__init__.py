"""Formulas run on a table."""
