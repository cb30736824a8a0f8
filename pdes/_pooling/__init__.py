"""Pooling models. Arrays in, arrays out; no pandas."""
