"""Running a specification on a table, whichever way it was written."""
