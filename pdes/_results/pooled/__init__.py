"""Pooled effects, alone and in subgroups."""
