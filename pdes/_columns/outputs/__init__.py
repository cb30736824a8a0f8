"""The columns that pdes adds to a table, and what it records there."""
