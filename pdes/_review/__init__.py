"""A whole review from one plan: reading, running, presenting and drafting it."""
