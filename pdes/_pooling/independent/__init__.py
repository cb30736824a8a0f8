"""Normal models of independent rows, and Mantel–Haenszel."""
