"""Figures, from descriptions of them. No result class is known here."""
