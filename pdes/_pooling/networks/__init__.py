"""The consistency model of many treatments."""
