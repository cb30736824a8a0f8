"""Readers of the formats of other meta-analysis tools."""
