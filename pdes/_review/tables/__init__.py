"""A plan's tables: read, stacked, joined and recoded."""
