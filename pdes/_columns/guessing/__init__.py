"""Guessing roles from headers. With `guess=False` none of this is used."""
