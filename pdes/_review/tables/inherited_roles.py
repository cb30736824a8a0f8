"""Which inherited roles give way to those that an analysis names."""

import re
from collections.abc import Collection, Mapping

from pdes._columns.roles import LABEL_ROLES
from pdes._measures import forms
from pdes._routes.naming import SIZES, centres_in, make_a_form

ON_SPREAD_TYPE = (
    "The inherited spread_type may not be of these spreads. If it is, name it here too; if not, "
    "write spread_type = []."
)
_OF_ANY_RESULT = {*LABEL_ROLES, "arm1", "arm2", "design", *forms.CLUSTERS.roles}
_TESTS = {"t", "d", "g", "f_statistic"}
_SPREADS = ("sd", "se", "spread", "variance", "std_error", "lower", "upper", "interval")
_SPREAD = re.compile(rf"(?:{'|'.join(_SPREADS)}|q1|q3|min|max)((?:_pre|_post|_change)?[12]?)")
_TOTAL = re.compile(r"(?:n|nonevents)([12]?)")


def displaced(inherited: Collection[str], own: Collection[str]) -> list[str]:
    """Return the inherited roles that would be read before the own ones, or mixed with them."""
    theirs, ours = _results(inherited), _results(own)
    is_whole = make_a_form({*own, *(SIZES & set(inherited))})
    is_new = bool(theirs and ours and (is_whole or not theirs & ours))
    needs_sizes = not make_a_form(own) or bool(ours & {"effect", "estimate"})
    if not is_new:
        spare = [] if needs_sizes else [role for role in inherited if role in SIZES - set(own)]
        return list(dict.fromkeys([*spare, *_rivals(inherited, own)]))
    kept = set(_OF_ANY_RESULT)
    if needs_sizes:
        kept |= SIZES
    if any(role.startswith("spread") for role in own):
        kept.add("spread_type")
    if "design" in {*inherited, *own} and theirs != {"r"}:
        kept.add("r")
    if any("_post" in role or "_change" in role for role in own):
        # One baseline serves each later time.
        kept |= {"r", *(role for role in inherited if "_pre" in role)}
    return [role for role in inherited if role not in kept and role not in own]


def doubts_spread_type(inherited: Collection[str], own: Mapping[str, object]) -> bool:
    """Whether new SDs or SEs may be true ones, or of the kinds that an inherited column gives."""
    named = {role for role, name in own.items() if name != []}
    has_spreads = any(role.startswith(("sd", "se")) for role in named)
    is_unsaid = "spread_type" in inherited and "spread_type" not in own
    return is_unsaid and has_spreads and not named & {"effect", "estimate"}


def on_displaced(roles: Collection[str]) -> str:
    """Return the note on them."""
    return f"Its own columns take the place of the inherited {', '.join(roles)}."


def _results(roles: Collection[str]) -> set[str]:
    """Return the roles that say what was found. An r does only beside its n, and no design."""
    results = centres_in(roles) | (_TESTS & set(roles))
    return results or ({"r"} if {"r", "n"} <= set(roles) and "design" not in roles else set())


def _rivals(inherited: Collection[str], own: Collection[str]) -> list[str]:
    """A group's SE takes the place of its inherited SD, its non-events that of its n, and so on."""

    def job(role: str) -> tuple[int, str] | None:
        matches = enumerate(kind.fullmatch(role) for kind in (_SPREAD, _TOTAL))
        return next(((kind, match[1]) for kind, match in matches if match), None)

    jobs = {job(role) for role in own if role not in inherited} - {None}
    # Other events have other non-events.
    stale = {f"non{role}" for role in own if role.startswith("events")}
    return [r for r in inherited if (job(r) in jobs or r in stale) and r not in own]


def taken_away(roles: Collection[str]) -> set[str]:
    """Return the headers that are not to be read, once some roles are taken away."""
    clusters = set(forms.CLUSTERS.roles)
    return {*roles, *(clusters if clusters & set(roles) else ())}
