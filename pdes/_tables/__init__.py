"""Between DataFrames and arrays: column names, validation and output columns."""
