"""What every result has and can do."""
