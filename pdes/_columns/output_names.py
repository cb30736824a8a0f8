"""The names of the columns that effect methods add."""

COLUMNS = ("effect", "variance", "se", "ci_low", "ci_high", "measure", "note")
# How each row was computed, whether it was reversed, and the factor on a cluster trial's variance.
DETAILS, REVERSED, INFLATION = RECORDS = ("effect_details", "effect_reversed", "effect_inflation")
ROUTE_COLUMNS = ("dof", "correlation", "period_effect")
