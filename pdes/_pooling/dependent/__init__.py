"""The mixed model of dependent rows."""
