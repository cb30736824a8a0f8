"""Pickles: the current format, and the migrations from earlier ones."""
