"""From what each row of a table reports to its effect."""
