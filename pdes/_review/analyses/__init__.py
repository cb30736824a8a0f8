"""A plan's analyses, each as some rows and a specification, and their results."""
