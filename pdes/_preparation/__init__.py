"""Getting a table ready: completing, pairing, summarizing and checking."""
