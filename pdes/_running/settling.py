"""What a specification leaves to its options and its table: the model, and a prefix."""

from dataclasses import replace

import pandas as pd

from pdes._advice import option
from pdes._columns.headers.words import split
from pdes._columns.output_names import COLUMNS
from pdes._columns.table import Columns
from pdes._options.model import ModelName
from pdes._options.values import ColumnMap, as_list
from pdes._problems import OptionError
from pdes._specification import Specification

_NAMING_COLUMNS = (
    *("subgroups", "formula", "moderators", "outcome", "study"),
    *("nested", "multilevel", "crossed", "cluster", "aggregate", "shared_control"),
)


def settled(frame: pd.DataFrame, specification: Specification) -> Specification:
    """Return the specification with its kind of model."""
    if specification.kind is not None:
        return specification
    roles, given = specification.all_roles, specification.given
    table = Columns.of(frame, roles)
    if "outcome" in given:
        return _as_multivariate(table, specification)
    kind: ModelName = "pool"
    no_measure = (specification.effects or {}).get("measure") is None
    if specification.effects is not None and no_measure and _is_diagnostic(table, roles["columns"]):
        kind = "diagnostic"
    elif "subgroups" in given:
        kind = "subgroups"
    elif given & {"formula", "moderators"}:
        kind = "regress"
    return replace(specification, kind=kind)


def _is_diagnostic(table: Columns, given: ColumnMap) -> bool:
    from pdes._models.diagnostic import is_diagnostic

    return is_diagnostic(table, given)


def _as_multivariate(table: Columns, specification: Specification) -> Specification:
    """Take the studies from the one level of nesting, and the moderators from a plain sum."""
    options = specification.options
    levels = [*as_list(options["study"]), *as_list(options["nested"])]
    levels += as_list(options["multilevel"])
    if not levels:
        name = table.studies.names(specification.all_roles["label"]).name
        levels = [name] if name in table.labels else []
    if len(levels) != 1:
        raise OptionError(
            f"{option('outcome')} needs one column of studies: name it with {option('nested')}."
        )
    summed = [name.strip() for name in (options["formula"] or "").split("+") if name]
    return specification.with_model(
        "multivariate",
        study=levels[0],
        moderators=[*as_list(options["moderators"]), *summed],
        nested=None,
        multilevel=None,
        formula=None,
    )


def with_free_prefix(frame: pd.DataFrame, specification: Specification) -> Specification:
    """Give the effects a prefix, if they would displace a column that an option names."""
    if specification.all_roles["prefix"]:
        return specification
    named = [specification.all_roles["label"], *as_list(specification.rows.get("by"))]
    named += [name for key in _NAMING_COLUMNS for name in as_list(specification.model.get(key))]
    named.append(specification.include.get("cumulative", {}).get("order"))
    words = {word for name in named if isinstance(name, str) for word in split(name)}
    table = Columns(frame)
    if not words & {table.names[at] for at in table.output.input_names} & set(COLUMNS):
        return specification
    return replace(specification, roles={**specification.roles, "prefix": "pdes_"})
