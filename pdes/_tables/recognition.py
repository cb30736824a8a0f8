"""Which effect methods a table has the columns for."""

from pdes._tables import forms
from pdes._tables.columns import ColumnMap, Columns, only_roles
from pdes._tables.effects import counts_form
from pdes._tables.spellings import squash

# Stands for "the table has its effects already".
GIVEN = "given"

_RATIO_NAMES = frozenset({"hr", "hazardratio", "or", "oddsratio", "rr", "riskratio"})


def fitting_methods(table: Columns, given: ColumnMap = None) -> list[str]:
    """Return one method for each kind of data that the table holds."""

    def fits(form: forms.Form) -> bool:
        return not form.lacking(table.available(form.roles, only_roles(given, form.roles)))

    def has_summaries(*suffixes: str) -> bool:
        present = table.available(forms.SUMMARIES.roles, given)
        return all(f"n{s}" in present and {f"mean{s}", f"median{s}"} & present for s in suffixes)

    if table.earlier_output(""):
        return [GIVEN]
    parallel = has_summaries("1", "2")
    # Beside n1 and n2, a plain n is the total, unless something else speaks of a crossover.
    signs = table.available(["n_ab", "r", "sd_diff"], given)
    crossover = fits(forms.CROSSOVER) and (not parallel or bool(signs))
    repeated = crossover or fits(forms.PAIRED_CHANGE)
    kinds = {
        "hedges": parallel,
        "odds_ratio": fits(counts_form(table, given)),
        "crossover": crossover,
        "paired": fits(forms.PAIRED_CHANGE),
        "correlation": fits(forms.ONE_CORRELATION) and not repeated,
        "proportion": fits(forms.ONE_COUNT),
        "one_sample": has_summaries("") and not parallel,
        GIVEN: fits(forms.EFFECTS),
        "reported": fits(forms.REPORTED) and not fits(forms.EFFECTS),
    }
    return [method for method, fitting in kinds.items() if fitting]


def names_a_ratio(name: str) -> bool:
    """Whether a column of estimates is named like `HR` or `Odds ratio`."""
    return squash(name) in _RATIO_NAMES
