"""An analysis as words, tables and the shapes of plots."""
