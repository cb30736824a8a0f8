"""Back from a table's effects to what a model needs of each row."""
