"""What pooling returns, and the reports made from it."""
