"""The specification's options as flags, and the flags' values as a specification.

A flag is made from its option's declaration, so a new option needs nothing here.
"""

import argparse
from collections.abc import Collection, Mapping, Sequence
from typing import Any, get_args, get_origin

import pandas as pd

from pdes._accessor import EFFECT_METHODS
from pdes._advice import flag
from pdes._columns.table import Columns
from pdes._files.matrix import read_matrix
from pdes._measures.catalog import GIVEN
from pdes._options.fields import Field, fields_of
from pdes._options.model import ModelName
from pdes._options.report import BUNDLES, CHECKS
from pdes._options.values import Method, Names, Reverse
from pdes._preparation.selection import condition
from pdes._problems import InputError
from pdes._specification import SECTIONS, Specification, fields_in


def pair(text: str) -> tuple[str, str]:
    """Read NAME=VALUE."""
    name, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name.strip(), value


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


# The flags whose shape does not follow from their option's type.
_SHAPES: dict[str, dict[str, Any]] = {
    "columns": {"metavar": "ROLE=NAME", "type": pair, "action": "append"},
    "where": {"metavar": "CONDITION", "action": "append"},
    "control": {"metavar": "NAME", "action": "append"},
    "measure": {"metavar": "NAME", "choices": (*EFFECT_METHODS, GIVEN)},
    "reverse": {"metavar": "COLUMN[=VALUE]", "nargs": "?", "const": True},
    "constant": {"type": _number_or_text},
    "related": {"metavar": "COLUMN=FILE", "type": pair, "action": "append"},
    "covariance": {"metavar": "FILE"},
    "formula": {"metavar": "FORMULA"},
    "reference": {"metavar": "NAME"},
    "favours": {"metavar": ("LEFT", "RIGHT"), "nargs": 2},
    "xlim": {"metavar": ("LOW", "HIGH"), "nargs": 2, "type": float},
    "color": {"metavar": "NAME"},
    "also": {"metavar": "METHOD", "action": "append", "choices": get_args(Method)},
    "order": {"metavar": "COLUMN"},
    "terms": {"metavar": "TERM", "action": "append"},
    "steps": {"metavar": "P", "action": "append", "type": float},
}
# These are for Python alone.
WITHOUT_FLAG = {"guess", "prefix", "unbiased", "as_published", "reported_level", "ascending"}
# The flag of each check, with the option that its value gives, and the flags that go with it.
CHECK_FLAGS: dict[str, tuple[str, str | None, tuple[str, ...]]] = {
    "sensitivity": ("sensitivity", None, ()),
    "blup": ("blup", None, ()),
    "profile": ("components_ci", None, ()),
    "joint_test": ("test", "terms", ()),
    "cumulative": ("cumulative", "order", ()),
    "bias": ("bias", None, ()),
    "pet_peese": ("pet_peese", None, ()),
    "selection": ("selection", None, ("steps", "side")),
    "bayes": ("bayes", None, ("tau_scale", "prior_mean", "prior_sd")),
    "absolute": ("absolute", "risk", ("ratio",)),
    "calibration": ("calibration", None, ("draws", "seed")),
    "multiverse": ("multiverse", None, ()),
}


def _shape(field: Field) -> dict[str, Any]:
    if field.name in _SHAPES:
        return _SHAPES[field.name]
    if field.choices:
        return {"choices": field.choices}
    if field.plain_type is bool:
        return {"action": "store_false" if field.default else "store_true"}
    if field.plain_type in (int, float):
        return {"metavar": "NUMBER", "type": field.plain_type}
    if field.type == Names or get_origin(field.type) is Sequence:
        return {"metavar": "COLUMN", "action": "append"}
    return {"metavar": "TEXT" if field.plain_type is str else "COLUMN"}


def _help(text: str, shape: Mapping[str, Any], default: object = None) -> str:
    if shape.get("action") == "store_false":
        return f"Switch this off: {text[0].lower()}{text[1:]}"
    if "metavar" in shape and "choices" in shape:
        text += f" One of: {', '.join(shape['choices'])}."
    shown = default not in (None, False, "", ())
    return (f"{text} Default: {default}." if shown else text).replace("%", "%%")


def add_flags(
    group: Any, section: str, names: Collection[str] | None = None, **shapes: Any
) -> None:
    """Add the flags of some options of a section; by default, of all. None stands for not given."""
    for name, field in fields_in(section).items():
        if name in WITHOUT_FLAG or (names is not None and name not in names):
            continue
        shape = _shape(field) | shapes.get(name, {})
        words = flag(name)
        if shape.get("action") == "store_false":
            words = "--no-" + words.removeprefix("--").removeprefix("no-")
        text = _help(field.help, shape, field.default)
        group.add_argument(words, dest=f"{section}.{name}", default=None, help=text, **shape)


def add_check_flags(group: Any, names: Collection[str] = CHECK_FLAGS) -> None:
    """Add a flag for each check that the command can include, and for its options."""
    for name in names:
        check, valued, further = CHECK_FLAGS[name]
        declared = {} if check in BUNDLES else fields_of(CHECKS[check].options)
        shape = {"action": "store_true"} if valued is None else _shape(declared[valued])
        text = (BUNDLES.get(check) or CHECKS[check]).help
        text += "" if valued is None else f" {declared[valued].help}"
        group.add_argument(flag(name), default=None, help=text, **shape)
        for field in (declared[option] for option in further):
            text = _help(field.help, _shape(field), field.default)
            group.add_argument(flag(field.name), help=text, **_shape(field))


def section_of(flags: argparse.Namespace, section: str) -> dict[str, Any]:
    """Return the options of a section that were given."""
    start = f"{section}."
    given = {
        name.removeprefix(start): value
        for name, value in vars(flags).items()
        if name.startswith(start) and value is not None
    }
    if "columns" in given:
        given["columns"] = dict(given["columns"])
    return given


def _included(flags: argparse.Namespace) -> dict[str, dict[str, Any]]:
    include = {}
    for name, (check, valued, further) in CHECK_FLAGS.items():
        values = {option: getattr(flags, option, None) for option in further}
        given = {option: value for option, value in values.items() if value is not None}
        if (value := getattr(flags, name, None)) is not None:
            include[check] = given | ({} if valued is None else {valued: value})
        elif given:
            raise InputError(f"{flag(next(iter(given)))} goes with {flag(name)}.")
    return include


def specification_of(
    flags: argparse.Namespace, frame: pd.DataFrame, kind: ModelName | None = None
) -> Specification:
    """Return what the flags ask of a table, with the files that they name read."""
    sections: dict[str, Any] = {name: section_of(flags, name) for name in SECTIONS}
    effects, model = sections["effects"], sections["model"]
    if isinstance(effects.get("reverse"), str):
        effects["reverse"] = _reversal(Columns(frame), effects["reverse"])
    if "related" in model:
        model["related"] = {column: read_matrix(path) for column, path in model["related"]}
    if "covariance" in model:
        model["covariance"] = read_matrix(model["covariance"])
    return Specification(kind, include=_included(flags), **sections)


def _reversal(table: Columns, text: str) -> Reverse:
    if "=" not in text or table.positions(text):
        return text or False
    at, sign, value = condition(table, text, "--reverse")
    if sign != "=":
        raise InputError("--reverse takes COLUMN or COLUMN=VALUE.")
    return {table.labels[at]: value}
