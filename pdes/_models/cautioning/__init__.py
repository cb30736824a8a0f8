"""The reasons not to take a result at its word."""
