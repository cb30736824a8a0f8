"""One review under every combination of some choices."""
