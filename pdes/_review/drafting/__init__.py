"""Writing a plan: a draft from sheets, or the record of a command."""
