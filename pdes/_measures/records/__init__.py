"""The record of each measure. A module's `RECORDS` are all that the catalog reads."""
