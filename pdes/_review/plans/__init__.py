"""From a plan's text to checked data, and its mistakes."""
