"""Reading a table's inputs, and validating them."""
