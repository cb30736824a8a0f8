"""From a table of arms or contrasts to a network's evidence."""
