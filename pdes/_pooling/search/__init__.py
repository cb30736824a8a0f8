"""Finding the maximum of a likelihood."""
