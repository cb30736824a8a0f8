"""The expressions of `where`, `derive` and `reverse`. Nothing in them is ever run as code."""
