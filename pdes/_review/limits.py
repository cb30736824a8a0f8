"""How large a plan may be. People run plans that others sent them."""

MOST_BYTES = 1_000_000
# Of tables within tables, and of brackets and operators in an expression.
DEEPEST = 50
MOST_TABLES = 100
MOST_FILES = 1_000
# Every fit counts: each value of `each`, each sensitivity analysis, subgroup and regression.
MOST_ANALYSES = 10_000
LONGEST_EXPRESSION = 10_000
# Of a text that an expression puts together.
LONGEST_TEXT = 1_000
# Of the columns that the steps of a plan make, all told.
MOST_CELLS = 50_000_000
