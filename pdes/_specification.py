"""One analysis, written down. Keywords and flags both build this, and `run` takes nothing else."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._formatting import capital
from pdes._measures.catalog import METHODS
from pdes._options import plain
from pdes._options.effects import EffectOptions
from pdes._options.fields import (
    Field,
    check_names,
    check_options,
    fields_of,
    given_options,
    with_defaults,
)
from pdes._options.model import MODELS, DesignKeywords, ModelKind, ModelName, ModelOptions
from pdes._options.report import CHECKS, ForestOptions, checks_named, models_with
from pdes._options.table import Roles, Rows
from pdes._options.values import check_among, check_choice
from pdes._problems import OptionError

# The group of options in each section.
SECTIONS: dict[str, type] = {
    "rows": Rows,
    "roles": Roles,
    "effects": EffectOptions,
    "model": ModelOptions,
    "forest": ForestOptions,
}


def fields_in(section: str) -> dict[str, Field]:
    """Return a section's options, each with its type, its choices and its help."""
    declared = fields_of(SECTIONS[section])
    if "measure" not in declared:
        return declared
    return declared | {"measure": replace(declared["measure"], choices=tuple(METHODS))}


@dataclass(frozen=True, eq=False)
class Specification:
    """Each section holds the options that were given. It cannot be made with a bad one."""

    # None leaves it to the options and the table: see `settled`.
    kind: ModelName | None = None
    rows: Rows = field(default_factory=Rows)
    roles: Roles = field(default_factory=Roles)
    # None for a table that has its effects, which are then pooled as they stand.
    effects: EffectOptions | None = None
    model: ModelOptions = field(default_factory=ModelOptions)
    # Each check that goes with the result, and its options.
    include: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    forest: ForestOptions = field(default_factory=ForestOptions)

    def __post_init__(self) -> None:
        # Its own copies, so that a later edit of the caller's list cannot reach a result.
        vars(self).update({section: _copied(getattr(self, section)) for section in SECTIONS})
        vars(self)["include"] = _copied(checks_named(self.include))
        if self.kind is not None:
            check_choice("kind", self.kind, ModelName)
            self._check_against(MODELS[self.kind])
        for section, group in SECTIONS.items():
            check_options(group, getattr(self, section) or {})

    def _check_against(self, model: ModelKind) -> None:
        """Refuse what the model would not use. An option at its default asks for nothing."""
        _refuse_unused(ModelOptions, self.model, model.options, model)
        if model.effect_options is not None:
            _refuse_unused(EffectOptions, self.effects or {}, model.effect_options, model)
            _refuse_unused(Roles, self.roles, fields_of(DesignKeywords), model)
        if (method := self.model.get("method")) is not None:
            check_among("method", method, model.methods)
        for name in self.include:
            if model not in (takers := models_with(name)):
                titles = ", or ".join(taker.title for taker in takers)
                raise OptionError(f"{capital(model.title)} has no {name}. That is for {titles}.")
        for name in model.needs:
            if self.model.get(name) is None:
                raise OptionError(f"{option(name)} must name a column, for {model.title}.")

    @classmethod
    def of(cls, kind: ModelName, keywords: Mapping[str, Any]) -> "Specification":
        """Sort the keywords of an accessor's method into their sections."""
        effect_options = MODELS[kind].effect_options or ()
        sections: dict[str, Any] = {"roles": {}, "model": {}}
        for name, value in keywords.items():
            section = "model"
            if name in fields_of(Roles):
                section = "roles"
            elif name in effect_options:
                section = "effects"
            elif name not in fields_of(ModelOptions):
                check_names([name], [*MODELS[kind].options, *effect_options, *fields_of(Roles)])
            sections.setdefault(section, {})[name] = value
        return cls(kind, **sections)

    @cached_property
    def all_roles(self) -> Roles:
        """The roles, with the defaults. A column named for the role `study` is the label."""
        roles: Roles = with_defaults(Roles, self.roles)
        if roles["label"] is None:
            named = (roles["columns"] or {}).items()
            roles["label"] = next(
                (name for role, name in named if str(role).strip().casefold() == "study"), None
            )
        return roles

    @cached_property
    def options(self) -> ModelOptions:
        """The model's options, with the defaults."""
        return cast(ModelOptions, with_defaults(ModelOptions, self.model))

    @cached_property
    def given(self) -> set[str]:
        """The model options that ask for more than their default does."""
        return set(given_options(ModelOptions, self.model))

    def with_model(self, kind: ModelName | None = None, **changes: Any) -> "Specification":
        """Return it with other model options. None takes one away."""
        merged = {**self.model, **changes}
        model = {name: value for name, value in merged.items() if value is not None}
        return replace(self, kind=kind or self.kind, model=cast(ModelOptions, model))

    def to_data(self) -> dict[str, Any]:
        """Return it as the text, numbers, lists and tables that JSON and TOML can hold."""
        data: dict[str, Any] = {} if self.kind is None else {"kind": self.kind}
        for section, group in SECTIONS.items():
            given = getattr(self, section)
            if given or (section == "effects" and given is not None):
                data[section] = plain.written(group, given)
        if self.include:
            data["include"] = {
                name: plain.written(CHECKS[name].options, options) if options else {}
                for name, options in self.include.items()
            }
        return data

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Specification":
        """Read what `to_data` gives, and check it."""
        check_names(data, ["kind", *SECTIONS, "include"], "section")
        sections = {name: plain.read(name, data[name]) for name in SECTIONS if name in data}
        return cls(data.get("kind"), include=checks_named(data.get("include")), **sections)


def _copied(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_copied, value))
    return value.copy() if isinstance(value, np.ndarray | pd.Series) and value.ndim == 1 else value


def _refuse_unused(
    group: type, given: Mapping[str, Any], taken: Collection[str], model: ModelKind
) -> None:
    declared = fields_of(group)
    for name, value in given.items():
        if name in taken or name not in declared or declared[name].is_default(value):
            continue
        others = [other.title for other in MODELS.values() if name in other.options]
        advice = f" It goes with {', or '.join(others)}." if others else ""
        raise OptionError(f"{option(name)} would not be used by {model.title}.{advice}")
