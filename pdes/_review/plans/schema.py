"""What a plan may hold, as a JSON Schema. It is made from the options' own declarations.

Plans are checked against this same schema, so an editor and pdes cannot disagree.
"""

import inspect
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias, get_args, get_origin

from pdes._columns.roles import ROLES
from pdes._files.reading import read
from pdes._measures import forms
from pdes._options.fields import Field, fields_of
from pdes._options.model import MODELS
from pdes._options.report import BUNDLES, CHECKS
from pdes._options.values import Decimal, Method, Names, Numbers
from pdes._preparation.arms import ARMS
from pdes._specification import fields_in

Schema: TypeAlias = dict[str, Any]

FORMAT = 1
# Subgroups and regressions are keys of an analysis, and a multiverse is included.
KINDS = [kind for kind in MODELS if kind not in ("pool_by", "subgroups", "regress", "multiverse")]
_OF_ARMS = ("arm1", "arm2", *ARMS.roles)
PLAN_ROLES = (*dict.fromkeys((*ROLES, *_OF_ARMS)), *(f"interval{s}" for s in forms.SUFFIXES))
READ_OPTIONS = list(inspect.signature(read).parameters)[1:]
# The options on columns, under the key whose method takes them.
ROLE_OPTIONS = {"effects": ("errors", "prefix"), "model": ("label",)}

_TEXT, _NUMBER, _FLAG, _WHOLE = ({"type": t} for t in ("string", "number", "boolean", "integer"))
_NOTHING = {"type": "array", "maxItems": 0}


def _either(*schemas: Schema) -> Schema:
    return {"anyOf": [part for schema in schemas for part in schema.get("anyOf", [schema])]}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _some(item: Schema) -> Schema:
    return _either(item, _list(item))


def _named(item: Schema) -> Schema:
    return {"type": "object", "additionalProperties": item}


def _words(choices: Sequence[str]) -> Schema:
    return {"type": "string", "enum": list(choices)}


def _keys(properties: Mapping[str, Schema], *required: str, noun: str = "key") -> Schema:
    schema = {"type": "object", "title": noun, "properties": dict(properties)}
    return (
        schema | {"additionalProperties": False} | ({"required": [*required]} if required else {})
    )


def _key(schema: Schema, description: str = "") -> Schema:
    """An empty list takes away what is inherited, since TOML has no None."""
    takes_lists = any(part.get("type") == "array" for part in schema.get("anyOf", [schema]))
    schema = schema if takes_lists else _either(schema, _NOTHING)
    return schema | {"description": description} if description else schema


_CELL = _either(_TEXT, _NUMBER, _FLAG)
# The options whose form in a plan does not follow from their type.
_SHAPES = {
    "reverse": _either(_FLAG, _TEXT, _named(_some(_CELL))),
    "constant": _either(_NUMBER, _TEXT),
    "related": _named(_TEXT),
    "reference": _either(_TEXT, _NUMBER),
    "xlim": _list(_NUMBER),
    "favours": _list(_TEXT),
    "also": _some(_words(get_args(Method))),
    "steps": _some(_NUMBER),
    "terms": _some(_TEXT),
    "sheet": _some(_either(_TEXT, _WHOLE)),
    "header": _some(_WHOLE),
    "rows": _either(_TEXT, _list(_WHOLE)),
    "decimal": _words(get_args(Decimal)),
    "missing": _some(_either(_TEXT, _NUMBER)),
    "text": _some(_TEXT),
    "cells": _named(_CELL),
}
_HELP = {
    "reverse": "Flip all rows, or those that a column marks or an expression picks.",
    "related": "A column, with the file of the correlations between its levels.",
    "covariance": "The file of the sampling errors' covariance, in the order of the table's rows.",
    "also": "Further methods, whose diamonds go below this one's.",
}


def _shape(field: Field) -> Schema:
    if field.name in _SHAPES:
        return _SHAPES[field.name]
    if field.choices:
        return _words(field.choices)
    if field.type == Numbers:
        return _some(_NUMBER)
    if field.type == Names or get_origin(field.type) is Sequence:
        return _some(_TEXT)
    return {bool: _FLAG, int: _WHOLE, float: _NUMBER}.get(field.plain_type, _TEXT)


def _options(fields: Mapping[str, Field]) -> Schema:
    described = {n: _key(_shape(field), _HELP.get(n, field.help)) for n, field in fields.items()}
    return _keys(described, noun="option")


@cache
def fields_under(key: str) -> dict[str, Field]:
    """Return the options of `effects`, `model` or `forest`."""
    fields = dict(fields_in(key))
    if key == "model":
        kinds = (model for kind, model in MODELS.items() if kind not in ("pool_by", "multiverse"))
        taken = {name for model in kinds for name in model.options}
        fields = {name: field for name, field in fields.items() if name in taken}
    return fields | {name: fields_in("roles")[name] for name in ROLE_OPTIONS.get(key, ())}


def _include() -> Schema:
    checks = {n: _key(_options(fields_of(c.options)), c.help) for n, c in CHECKS.items()}
    checks |= {name: _key(_keys({}), bundle.help) for name, bundle in BUNDLES.items()}
    return _some(_either(_words(list(checks)), _keys(checks, noun="check")))


def _steps() -> dict[str, Schema]:
    """The keys that both a table and an analysis have."""
    roles = dict.fromkeys(PLAN_ROLES, _key(_either(_TEXT, _NUMBER)))
    arms = {
        "arm": _key(_TEXT, "The column of arms."),
        "control": _key(_some(_CELL), "The control arm, or the names that it goes by."),
        "within": _key(_some(_TEXT), fields_in("rows")["within"].help),
    }
    return {
        "derive": _key(_named(_key(_CELL)), "New columns, each an expression, made in order."),
        "where": _key(_some(_TEXT), "The rows to keep, as an expression."),
        "columns": _key(
            _keys(roles, noun="role"), "Each role's column, pattern of columns, or number."
        ),
        "arms": _key(_keys(arms), "For a table with one row an arm."),
    }


def _changes() -> dict[str, Schema]:
    """The keys of an analysis that a sensitivity analysis can change."""
    return {
        "table": _key(_TEXT, "The name of a table. It may be left out where there is only one."),
        "kind": _key(_words(KINDS), "The kind of model; by default, pool."),
        **_steps(),
        "each": _key(_some(_TEXT), "Columns whose values each get an analysis of their own."),
        "effects": _key(_options(fields_under("effects")), "The options of effects()."),
        "model": _key(_options(fields_under("model")), "The options of pool(), or of the kind."),
        "revman": _key(
            _FLAG, "Whether an export's own measure keeps RevMan's rules for zero cells."
        ),
        "subgroups": _key(_some(_TEXT), "Columns whose levels are pooled and compared, in turn."),
        "moderators": _key(_some(_TEXT), "Formulas, each for one meta-regression."),
        "include": _key(_include(), "Checks that go with the result."),
        "forest": _key(_options(fields_under("forest")), "The looks of its forest plot."),
    }


def _read_options() -> dict[str, Schema]:
    return {n: _key(_SHAPES.get(n, _CELL), "As in pdes.read().") for n in READ_OPTIONS}


def _table() -> Schema:
    join = {
        "table": _TEXT | {"description": "The table whose columns are added."},
        "on": _either(_some(_TEXT), _named(_TEXT)) | {"description": "Columns, or ours = theirs."},
        "how": _words(["left", "inner"]) | {"description": "inner leaves out unmatched rows."},
    }
    one_file = _keys({"file": _TEXT, **_read_options()}, "file")
    return _keys(
        {
            "file": _key(_some(_either(_TEXT, one_file)), "A file beside the plan, or several."),
            **_read_options(),
            "stack": _key(_some(_TEXT), "Other tables to start from, in place of a file."),
            "join": _key(_some(_keys(join, "table", "on")), "Tables to look values up in."),
            "recode": _key(_named(_named(_CELL)), "For each column, old values and new ones."),
            "order": _key(_named(_list(_CELL)), "For each column, the order of its levels."),
            **_steps(),
        }
    )


@cache
def plan_schema() -> Schema:
    """Return the schema. Parts that recur are written once, under `definitions`."""
    changes = _changes()
    shared = {key: {"$ref": f"#/definitions/{key}"} for key in changes}
    variants = _key(_named(_key(_keys(shared))), "Variants of the analysis, by name.")
    table = _table()
    table["properties"] |= {key: shared[key] for key in _steps()}
    analysis = shared | {"sensitivity": {"$ref": "#/definitions/sensitivity"}}
    name = _TEXT | {"description": "The name under which its results are shown."}
    top: dict[str, Schema] = {
        "format": _WHOLE | {"enum": [FORMAT], "description": "The version of this format."},
        "title": _TEXT | {"description": "The title of the report."},
        "tables": _named(table) | {"description": "The sheets, by name."},
        "defaults": _keys(analysis) | {"description": "Keys that every analysis starts from."},
        "analyses": _list(_keys({"name": name} | analysis, "name")),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **_keys(top, "analyses"),
        "title": "pdes plan",
        "definitions": changes | {"sensitivity": variants},
    }
