"""What a model takes from a table: studies, moderators and dependence."""
