"""Models of each study's own likelihood."""
