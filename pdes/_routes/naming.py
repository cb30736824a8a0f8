"""What the user names is used, and closes the reading."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache

from pdes._advice import option
from pdes._columns.table import Columns
from pdes._measures import families, forms
from pdes._measures.catalog import FORMS, GIVEN, METHODS, measures_of
from pdes._problems import InputError, listing

Named = Mapping[str, Hashable]

SIZES = frozenset({"n", "n1", "n2"})
# These say how a row's statistics are to be taken, and give no effect of their own.
_QUALIFIERS = frozenset({"design", *forms.CLUSTERS.roles, *forms.DEGREES.roles})
_OF_REPEATED = ("sd_post", "sd_diff", "sd_diff_ab", "sd_diff_ba")
# Roles that say what was measured.
_CENTRES = ("mean", "median", "events", "percent", "share", "effect", "estimate", "oe")
# These are parts of other forms as often as they stand alone.
_PARTIAL = (forms.SD_RATIO, forms.CV_RATIO, forms.PARTIAL_CORRELATION)


def with_second_names(table: Columns, named: Named, measure: str | None) -> dict[str, Hashable]:
    """Return the names under the roles that read them.

    A stored effect and a reported estimate may borrow each other's roles, and a column of SDs is
    one of spreads where `spread_type` says what each row holds.
    """
    named = dict(named)
    as_reported = measure == families.REPORTED_ESTIMATE.usual
    if "effect" in named and "estimate" not in named:
        if "std_error" in named and "se" not in named:
            named["se"] = named.pop("std_error")
        if as_reported or {"lower", "upper"} <= set(named) or ("p" in named and _lacks_se(named)):
            named["estimate"] = named["effect"]
        if as_reported and "se" in named:
            named["std_error"] = named.pop("se")
        if "estimate" in named and _lacks_se(named):
            del named["effect"]
    elif "estimate" in named and "effect" not in named and "mean" not in named:
        if "se" in named and "std_error" not in named:
            named["std_error"] = named.pop("se")
        if measure == GIVEN and "std_error" in named:
            named["se"] = named.pop("std_error")
        if not _lacks_se(named):
            named["effect"] = named["estimate"]
    return _with_spreads(table, named) if "spread_type" in named else named


def _lacks_se(named: Named) -> bool:
    return not {"se", "variance"} & set(named)


def _with_spreads(table: Columns, named: dict[str, Hashable]) -> dict[str, Hashable]:
    for form in (forms.GROUP_SUMMARIES, forms.BEFORE_AND_AFTER, forms.ONE_SUMMARY):
        found = table.roles.candidates(form.roles, named)
        if any(role.startswith("spread") for role in set(found) - {"spread_type"}):
            return named
        spreads = {}
        for role in (role for role in form.roles if role.startswith("sd")):
            held = [other for other in (role, "se" + role[2:]) if other in found]
            if held and len(found[held[0]]) == 1:
                spreads["spread" + role[2:]] = table.labels[found[held[0]][0]]
        if spreads:
            kept = {role: name for role, name in named.items() if name not in spreads.values()}
            return kept | spreads
    return named


def _whole_forms(named: Named, among: Iterable[forms.Form]) -> list[set[str]]:
    """Return the named roles of each form that they complete."""
    roles = set(named)
    whole = []
    for form in among:
        if (form.required or form.alternatives) and not form.lacking(roles):
            whole.append(roles & set(form.roles))
        elif set(form.required) == set(forms.TWO_MEANS.roles) and forms.are_summaries(roles, "12"):
            whole.append(roles & set(forms.GROUP_SUMMARIES.roles))
        elif set(form.required) == set(forms.ONE_MEAN.roles) and forms.are_summaries(roles, [""]):
            whole.append(roles & set(forms.ONE_SUMMARY.roles))
    return whole


def make_a_form(roles: Collection[str]) -> bool:
    """Whether some roles are all that an effect needs."""
    return _make_a_form(frozenset(roles))


# A plan asks this of the same roles for each of its analyses.
@lru_cache(maxsize=1024)
def _make_a_form(roles: frozenset[str]) -> bool:
    among = [form for form in FORMS if form not in _PARTIAL]
    named = {role.replace("interval", end): "" for role in roles for end in ("lower", "upper")}
    results = centres_in(named)
    return any(not results or results & whole for whole in _whole_forms(named, among))


def _forms_for(table: Columns, named: Named, measure: str | None) -> list[forms.Form]:
    """Return the forms that could give a measure, or any."""
    if measure is None or METHODS[measure].in_other_designs:
        known = [form for form in FORMS if form not in _PARTIAL]
        # Beside repeated measures, an r is that between the two measurements.
        if {"r", "n"} <= set(named) and table.roles.available([*forms.REPEATED, "mean1"], named):
            known = [form for form in known if form is not forms.ONE_CORRELATION]
        return known
    own = [form for record in measures_of(measure) for form in record.forms]
    return [*own, forms.EFFECTS, forms.REPORTED, forms.SCORE, forms.FINAL_VALUES]


def closed_by(
    table: Columns, named: Named, measure: str | None, among: Sequence[forms.Form] | None = None
) -> Columns:
    """Return the table, with no other statistics if the named ones are enough."""
    _refuse_two_roles(named)
    if not named or not table.guesses:
        return table.closed(named, ()) if named and table.is_fully_named else table
    centres = centres_in(named)
    whole = _whole_forms(named, among or _forms_for(table, named, measure))
    open_roles = set(_QUALIFIERS)
    if not whole and centres == {"effect"}:
        open_roles |= set(forms.EFFECTS.optional)
    elif not whole and centres == {"estimate"}:
        open_roles |= set(forms.REPORTED.optional)
    elif not whole or not centres <= set().union(*whole):
        return table
    if {"p", "f_statistic"} & set(named):
        open_roles.add("sign")
    if any(role.startswith("spread") for role in named):
        open_roles.add("spread_type")
    if {*forms.REPEATED, "mean1", "n_ab"} & set(named):
        open_roles |= {"r", *(role for role in _OF_REPEATED if role in table.names)}
    return table.closed(named, open_roles)


def _refuse_two_roles(named: Named) -> None:
    """Groups may share an n or an SD, and an interval its cell with its centre, and no more."""
    for centre in sorted(centres_in(named)):
        for role, name in named.items():
            is_alias = {role, centre} == {"effect", "estimate"} or role.startswith(
                ("lower", "upper")
            )
            if role != centre and name == named[centre] and not is_alias:
                raise InputError(f"{option('columns')} names {name!r} as both {centre} and {role}.")


def centres_in(roles: Iterable[str]) -> set[str]:
    """Return the roles that say what was measured."""
    return {role for role in roles if role.startswith(_CENTRES)} - {"oe_variance"}


def _not_guessed(table: Columns, named: Named, roles: set[str]) -> set[str]:
    """`roles()` gives every column that is sure, so a name that guessing gives asks for nothing."""
    if not roles or not table.guesses:
        return roles
    from pdes._columns.advice.sure_roles import sure_roles

    sure = sure_roles(Columns(table.frame, table.sample))
    return {role for role in roles if sure.get(role) != named[role]}


def _not_read(named: Named, read: Collection[str]) -> set[str]:
    """Return the named statistics that were not read. An estimate may be read as the effect."""
    unread = set(named) - {*read, *_QUALIFIERS}
    # Only the rows of some designs need their r, and a table may have none of those.
    unread -= {"r"} if "design" in named else set()
    is_alias = "effect" in read and named.get("effect") == named.get("estimate")
    return unread - {"estimate"} if is_alias else unread


def displaced(table: Columns, named: Named, used: Collection[str]) -> list[int]:
    """Return the named columns that no row read, since columns that were not named came first."""
    if table.is_fully_named:
        return []
    roles = _not_guessed(table, named, _not_read(named, used) - SIZES)
    return [table.position(named[role], role) for role in named if role in roles]


def refuse_unused(table: Columns, named: Named, read: Collection[str], measure: str) -> None:
    """Refuse a named column that the measure has no way to read."""
    unused = _not_read(named, read)
    if table.is_fully_named:
        # Several whole forms may be named, of which the measure takes one.
        unused -= set().union(*_whole_forms(named, FORMS))
    if METHODS[measure].is_ready_made:
        # The tests of asymmetry and a shared control read the groups beside a stored effect.
        unused -= {*SIZES, *forms.TWO_MEANS.roles, *forms.TWO_COUNTS.roles}
    if unused := _not_guessed(table, named, unused):
        names = ", ".join(f"{role}={named[role]!r}" for role in named if role in unused)
        raise InputError(
            f"{option('columns')} names {names}, which the measure {measure} cannot use with these "
            f"columns. It reads {listing(read)}. Name the rest of that form, or leave it out."
        )
