"""Every option, declared once with its type, its default and its line of help."""
