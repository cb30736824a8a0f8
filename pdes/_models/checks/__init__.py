"""Refits and regressions that check a fit."""
