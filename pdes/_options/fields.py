"""How an option is declared, and what follows from its declaration.

A group of options is a TypedDict, in which each is `Annotated[its type, Option(its help)]`. Its
checks, its flag, its place in a signature and its line in the reference are all made from that.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pdes._advice import option
from pdes._options.values import check_among, check_flags, check_number
from pdes._problems import OptionError, listing


@dataclass(frozen=True)
class Option:
    """One line of help, the default, and a check for what the type alone does not say."""

    help: str
    default: Any = None
    check: Callable[[str, Any], object] | None = None


@dataclass(frozen=True)
class Field:
    """An option with its name and its type. `choices` are empty unless it is one of some words."""

    name: str
    type: Any
    choices: tuple[str, ...]
    help: str
    default: Any
    further_check: Callable[[str, Any], object] | None

    @property
    def plain_type(self) -> Any:
        """The type without its `| None`, if that leaves just one."""
        members = [member for member in _members(self.type) if member is not NoneType]
        return members[0] if len(members) == 1 else None

    def is_default(self, value: object) -> bool:
        """Whether a value asks for nothing more than leaving the option out does."""
        if isinstance(value, list | tuple | dict):
            return not value
        return value is None or (isinstance(value, str | float | int) and value == self.default)

    def check(self, value: object) -> None:
        """Refuse a value that the option cannot have."""
        if value is None and self.default is None:
            return
        if self.further_check is not None:
            self.further_check(self.name, value)
        elif self.choices:
            check_among(self.name, value, self.choices)
        elif self.plain_type is bool:
            check_flags(**{self.name: value})
        elif self.plain_type is float:
            check_number(self.name, value)
        elif self.plain_type is int:
            if not check_number(self.name, value, accepted="a whole number").is_integer():
                raise ValueError(f"{option(self.name, value)} must be a whole number.")
        elif self.plain_type is str and not isinstance(value, str):
            raise ValueError(f"{self.name}={value!r} must be text.")


def _members(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


@cache
def fields_of(group: type) -> dict[str, Field]:
    """Return the options of a group, by name."""
    fields = {}
    for name, annotation in group.__annotations__.items():
        kind, declared = get_args(annotation)
        literals = [member for member in _members(kind) if get_origin(member) is Literal]
        choices = tuple(dict.fromkeys(word for literal in literals for word in get_args(literal)))
        fields[name] = Field(name, kind, choices, declared.help, declared.default, declared.check)
    return fields


def with_defaults(group: type, given: Mapping[str, Any]) -> Any:
    """Return every option of a group: as given, or else its default."""
    return {name: field.default for name, field in fields_of(group).items()} | dict(given)


def given_options(group: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that ask for more than their default does."""
    fields = fields_of(group)
    return {name: value for name, value in options.items() if not fields[name].is_default(value)}


def check_names(given: Collection[Any], known: Collection[str], noun: str = "option") -> None:
    """Refuse a name that does not exist, and offer the nearest spelling."""
    for name in given:
        if name not in known:
            from difflib import get_close_matches

            nearest = get_close_matches(str(name), known, 1)
            advice = f"Did you mean {nearest[0]!r}? " if nearest else ""
            choices = f"There are {listing(known, 60)}." if known else "This takes none."
            raise OptionError(f"There is no {noun} {name!r}. {advice}{choices}")


def check_options(group: type, given: Mapping[str, Any]) -> None:
    """Refuse an option that a group does not have, or a value that one cannot have."""
    fields = fields_of(group)
    check_names(given, fields)
    for name, value in given.items():
        fields[name].check(value)
