"""Holding a plan to its schema. What is wrong is recorded and left out, so that checks go on."""

from collections.abc import Mapping
from typing import Any

from pdes._problems import shorten
from pdes._review.plans.mistakes import Mistakes, Place, did_you_mean, nearest
from pdes._review.plans.schema import Schema, plan_schema

# What a draft writes where it is unsure.
UNDECIDED = "?"
# These hold cells of the user's sheet, which may well be question marks.
_OF_CELLS = {"recode", "missing", "cells", "order"}
_TYPES: dict[str, tuple[Any, str]] = {
    "string": (str, "text in quotes"),
    "number": (int | float, "a number"),
    "integer": (int, "a whole number"),
    "boolean": (bool, "true or false"),
    "array": (list, "a list in [ ]"),
    "object": (dict, "a table of keys"),
}


def checked(plan: dict[str, Any], mistakes: Mistakes) -> dict[str, Any]:
    """Return the plan with None for each wrong value, and with misspelt keys as they were meant."""
    return dict(_checked(plan, plan_schema(), (), mistakes))


def _forms(schema: Schema) -> list[Schema]:
    if "$ref" in schema:
        schema = plan_schema()["definitions"][schema["$ref"].rpartition("/")[2]]
    return list(schema.get("anyOf", [schema]))


def _is_of(value: object, form: Schema) -> bool:
    if isinstance(value, bool) != (form["type"] == "boolean"):
        return False
    return isinstance(value, _TYPES[form["type"]][0]) and not (value and "maxItems" in form)


def _checked(value: Any, schema: Schema, place: Place, mistakes: Mistakes) -> Any:
    of_cells = place[:1] == ("tables",) and _OF_CELLS & set(place[2:])
    if isinstance(value, str) and value == UNDECIDED and not of_cells:
        mistakes.add(place, 'It is still "?". Say what is meant.')
        return None
    forms = _forms(schema)
    form = next((form for form in forms if _is_of(value, form)), None)
    if form is None:
        mistakes.add(place, _on_wrong_type(value, forms, place))
        return None
    if "enum" in form and value not in form["enum"]:
        advice = did_you_mean(value, form["enum"], "It takes")
        mistakes.add(place, f"There is no {shorten(repr(value))}.{advice}")
        return None
    if isinstance(value, list):
        return [
            _checked(item, form["items"], (*place, at), mistakes) for at, item in enumerate(value)
        ]
    return _checked_keys(value, form, place, mistakes) if isinstance(value, dict) else value


def _on_wrong_type(value: object, forms: list[Schema], place: Place) -> str:
    if place == ("analyses",) and isinstance(value, dict):
        return "Each analysis starts with [[analyses]], in double brackets."
    if "recode" in place and isinstance(value, dict) and str(place[-1]).isdigit():
        return 'A key with a point needs quotes, as in "0.5" = "low".'
    kinds = dict.fromkeys(_TYPES[form["type"]][1] for form in forms if "maxItems" not in form)
    return f"It must be {' or '.join(kinds)}, and is {shorten(repr(value))}."


def _checked_keys(
    table: Mapping[str, Any], form: Schema, place: Place, mistakes: Mistakes
) -> dict[str, Any]:
    known, kept = form.get("properties", {}), {}
    for key, value in table.items():
        schema = known.get(key) or form["additionalProperties"]
        if schema:
            kept[key] = _checked(value, schema, (*place, key), mistakes)
            continue
        home = _home_of(key, place, known)
        advice = home or did_you_mean(key, known, "There are")
        noun = form["title"] if place else "key"
        mistakes.add((*place, key), f"There is no {noun} {shorten(key)!r} here.{advice}")
        if not home and (meant := nearest(key, known)) is not None and meant not in table:
            kept[meant] = _checked(value, known[meant], (*place, meant), Mistakes())
    for key in form.get("required", ()):
        if key not in kept:
            mistakes.add(place, f"It needs the key {key!r}.")
    return kept


def _home_of(key: str, place: Place, known: Mapping[str, Any]) -> str:
    """Say where a key belongs, if it is spelt rightly and stands in the wrong place."""
    schema = plan_schema()
    if any(key.casefold() == name for name in known):
        return ""
    if key in schema["properties"]["tables"]["additionalProperties"]["properties"]:
        also = " or an analysis" if key in schema["definitions"] else ""
        return f" It is a key of a table{also}."
    if key in schema["definitions"]:
        return " It is a key of an analysis."
    for section in ("effects", "model", "forest", "columns", "arms"):
        if key in _forms(schema["definitions"][section])[0]["properties"]:
            at_top = place and key in schema["properties"]
            more = " The review's own goes above the first [section]." if at_top else ""
            return f" It belongs in {section} = {{ {key} = ... }}.{more}"
    return " It goes above the first [section]." if key in schema["properties"] else ""
