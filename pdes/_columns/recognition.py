"""Which effect methods a table has the columns for."""

from typing import Any

from pdes._columns import forms
from pdes._columns.spellings import squash
from pdes._columns.table import ColumnMap, Columns, checked_map, only_roles

# Stands for "the table has its effects already".
GIVEN = "given"

# Names that belong together, so that one program's effect never gets another's variance.
_FAMILIES = (("effect", "variance", "se"), ("yi", "vi", "sei"), ("TE", "", "seTE"))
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


def counts_form(table: Columns, given: ColumnMap) -> forms.Form:
    """Return the form that a table of two groups' events is in."""
    present = table.available({*forms.TWO_COUNTS.roles, *forms.FOUR_CELLS.roles}, given)
    wanted = "nonevents1" in (given or ()) or forms.TWO_COUNTS.lacking(present)
    by_cells = wanted and not forms.FOUR_CELLS.lacking(present)
    return forms.FOUR_CELLS if by_cells else forms.TWO_COUNTS


def with_totals(values: dict[str, Any]) -> dict[str, Any]:
    """Replace non-events by totals."""
    values = dict(values)
    for side in "12":
        if f"nonevents{side}" in values:
            values[f"n{side}"] = values[f"events{side}"] + values.pop(f"nonevents{side}")
    return values


def effect_positions(table: Columns, given: ColumnMap, prefix: str) -> dict[str, int]:
    """Find the effect, and its variance or standard error."""
    roles = list(forms.EFFECTS.roles)
    named = checked_map(given, roles)
    if not named:
        for family in _FAMILIES:
            own = {r: prefix + name for r, name in zip(roles, family, strict=True) if name}
            own = {role: name for role, name in own.items() if name in table.names}
            if not forms.EFFECTS.lacking(set(own)):
                return {role: table.position(name, role) for role, name in own.items()}
    if prefix:
        named = {"effect": f"{prefix}effect"} | named
        named |= {} if {"variance", "se"} & set(named) else {"variance": f"{prefix}variance"}
    if spread := [role for role in ("variance", "se") if role in named]:
        roles = ["effect", *spread]
    # The variance of our own result belongs to our own effect, and to no other.
    effect = table.find(["effect"], only_roles(named, ["effect"]), outputs=True).get("effect")
    ours = effect in table.earlier_output(prefix)
    return table.find(roles, named, outputs=ours or bool(spread))
