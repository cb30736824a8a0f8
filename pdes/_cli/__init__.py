"""The `pdes` command."""
