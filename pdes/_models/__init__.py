"""From a table to studies, a design and a solved model."""
