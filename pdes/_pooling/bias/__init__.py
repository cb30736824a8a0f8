"""Small-study effects, selection, and weights that mislead."""
