"""The public result classes, and the words, tables and plots in which they describe themselves."""
