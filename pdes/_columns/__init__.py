"""Which column plays which role, and whether its cells are valid."""
