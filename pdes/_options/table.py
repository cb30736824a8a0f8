"""The options that say which rows of a table are analyzed, and what its columns are."""

from collections.abc import Mapping, Sequence
from typing import Annotated, TypedDict

from pdes._options.fields import Option
from pdes._options.values import ColumnMap, Errors, Name, Names, as_list, check_level


def _check_columns(name: str, value: object) -> None:
    if not isinstance(value, Mapping):
        raise ValueError("columns= maps roles to your names, as in columns={'mean1': 'Drug mean'}.")


def _check_conditions(name: str, value: object) -> None:
    if not all(isinstance(condition, str) for condition in as_list(value)):
        raise ValueError("where= takes conditions such as 'Included=Yes'.")


class Rows(TypedDict, total=False):
    """Which rows make an analysis."""

    where: Annotated[
        Sequence[str] | None,
        Option(
            "Conditions on rows: COLUMN=A, COLUMN=A,B, COLUMN!=A, or 'COLUMN>5' with <, <=, >, >=.",
            check=_check_conditions,
        ),
    ]
    by: Annotated[Names, Option("Columns whose values each get an analysis of their own.")]
    arm: Annotated[Name, Option("The column of arms, in a table with one row an arm.")]
    control: Annotated[Names, Option("The control arm in that column, or the names it goes by.")]
    within: Annotated[Names, Option("Columns, such as outcomes, within which arms are paired.")]


class Naming(TypedDict, total=False):
    """Which column plays which role."""

    columns: Annotated[
        ColumnMap, Option("Your names for the inputs, by role.", check=_check_columns)
    ]
    guess: Annotated[
        bool, Option("Whether roles that are not named may be read from headers.", default=True)
    ]


class Reading(Naming, total=False):
    """That, and what to do with a bad cell."""

    errors: Annotated[
        Errors, Option("Raise an error for bad cells, or coerce their rows to NaN.", "raise")
    ]


class Prefixed(Reading, total=False):
    """That, and where the effects are."""

    prefix: Annotated[str, Option("Text that stands before the names of the effect columns.", "")]


class Labelled(TypedDict, total=False):
    """What the studies are called."""

    label: Annotated[Name, Option("The column that names the studies.")]


class Roles(Prefixed, Labelled, total=False):
    """All that is said of a table's columns."""


class Level(TypedDict, total=False):
    """How wide the intervals are."""

    level: Annotated[
        float, Option("The confidence level.", 0.95, lambda name, value: check_level(value, name))
    ]
