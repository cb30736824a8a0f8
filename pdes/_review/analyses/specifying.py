"""An analysis's keys as specifications: its own, and one for each subgroup and regression."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import pandas as pd

from pdes._columns.output_names import COLUMNS, RECORDS
from pdes._columns.rows.lookalikes import folded
from pdes._measures.catalog import MEASURES
from pdes._models.gate import refuse_options
from pdes._models.inputs.formula import parse
from pdes._options.fields import Field, fields_of
from pdes._options.model import MODELS, ModelName
from pdes._options.report import CHECKS, checks_named, models_with
from pdes._options.values import Name, Names, as_list
from pdes._problems import InputError
from pdes._review.analyses.preparing import Prepared
from pdes._review.analyses.settings import Settings
from pdes._review.expressions.values import as_cells, text_of
from pdes._review.plans.mistakes import Mistakes, Place, did_you_mean
from pdes._review.plans.schema import ROLE_OPTIONS, fields_under
from pdes._review.tables.inputs import Inputs
from pdes._specification import Specification

# Columns that do not exist until the effects do, and may be named all the same.
_MADE_LATER = {*COLUMNS, *RECORDS, "derived", "weight", "row", "arm1", "arm2", "n1", "n2"}
_MADE_LATER |= {name for measure in MEASURES.values() for name in measure.extra_columns}
_NAME_COLUMNS = ("data_columns", "risk_of_bias", "constant", "related")
# These may be meant for the subgroups and regressions of another analysis.
_OF_FURTHER_FITS = ("tau2", "intercept")
_OF_A_DESIGN = {"subgroups": None, "formula": None, "moderators": None}


@dataclass(frozen=True)
class Part:
    """One fit of an analysis's rows. `key` is "subgroups" or "moderators", or "" for its own."""

    key: str
    name: str
    specification: Specification


class Specifier:
    """Checks one analysis's keys against its table, and makes its parts."""

    def __init__(
        self, settings: Settings, table: Prepared, inputs: Inputs, mistakes: Mistakes
    ) -> None:
        self._settings, self._table, self._inputs, self._mistakes = (
            settings,
            table,
            inputs,
            mistakes,
        )
        self._scope = table.scope
        self._prefix = settings.section("effects").get("prefix", "")
        # The columns that its options name.
        self.named: list[str] = []
        self._is_sound = True

    def parts(self) -> list[Part]:
        """Return the parts; none if a mistake was found."""
        settings = self._settings
        sections = {key: self._options(key) for key in ("effects", "model", "forest")}
        roles: dict[str, Any] = {"columns": self._table.columns, "guess": False}
        for key, names in ROLE_OPTIONS.items():
            roles |= {name: sections[key].pop(name) for name in names if name in sections[key]}
        if self._table.reverse is not None:
            sections["effects"]["reverse"] = self._table.reverse
        include, rows = self._included(), self._arms()
        kind = self._kind(sections["model"])
        wanted: list[tuple[str, str, ModelName, dict[str, Any]]] = [("", "", kind, {})]
        for name in settings.names("subgroups"):
            column = self._column(name, settings.place("subgroups"))
            wanted.append(("subgroups", name, "subgroups", _OF_A_DESIGN | {"subgroups": column}))
        for formula in settings.names("moderators"):
            self._formula(formula, settings.place("moderators"))
            wanted.append(("moderators", formula, "regress", _OF_A_DESIGN | {"formula": formula}))
        if len(wanted) > 1 and (settings.values.get("kind") or "pool") != "pool":
            self._add(
                settings.place(wanted[1][0]),
                f"That is for a pooled effect, and this is {MODELS[kind].title}.",
            )
        if not self._is_sound:
            return []

        kinds = [MODELS[one[2]] for one in wanted]
        for option in _OF_FURTHER_FITS:
            is_inherited = settings.place("model", option)[: len(settings.home)] != settings.home
            if is_inherited and not any(option in model.options for model in kinds):
                sections["model"].pop(option, None)
        parts = []
        for key, name, own_kind, design in wanted:
            # An option goes to the fits that take it. One that none takes is refused by the first.
            model = {
                option: value
                for option, value in (sections["model"] | design).items()
                if value is not None
                if option in MODELS[own_kind].options
                or not (key or any(option in other.options for other in kinds))
            }
            checks = {
                check: options
                for check, options in include.items()
                if own_kind
                == next((one[2] for one in wanted if MODELS[one[2]] in models_with(check)), kind)
                if not key or MODELS[kind] not in models_with(check)
            }
            forest = {} if key == "moderators" else sections["forest"]
            given = {"rows": rows, "roles": roles, **sections, "model": model, "forest": forest}
            try:
                specification = Specification(own_kind, include=checks, **cast(Any, given))
                refuse_options(specification)
            except ValueError as error:
                self._add((*settings.home, key) if key else settings.home, str(error))
                return []
            if forest and own_kind not in ("pool", "subgroups", "network"):
                self._add(
                    settings.home,
                    f"There is no such forest plot of {MODELS[kind].title}. Write forest = [].",
                )
            parts.append(Part(key, name, specification))
        return parts if self._is_sound else []

    def _add(self, place: Place, words: str) -> None:
        self._mistakes.add(place, words)
        self._is_sound = False

    def _kind(self, model: dict[str, Any]) -> ModelName:
        kind: ModelName = self._settings.values.get("kind") or "pool"
        if kind == "multivariate":
            for role in {"study", "outcome"} & set(self._table.columns):
                model.setdefault(role, self._table.columns[role])
        if kind == "pool" and "subgroups" in model:
            return "subgroups"
        return "regress" if kind == "pool" and {"formula", "moderators"} & set(model) else kind

    def _column(self, name: str, place: Place) -> str:
        """Return a column as its table spells it."""
        is_later = name.removeprefix(self._prefix) in _MADE_LATER and name not in self._scope.names
        if is_later and not self._scope.has(name):
            return name
        try:
            self.named.append(self._scope.label(name))
        except InputError as error:
            self._is_sound = False
            if name not in self._scope.spoilt:
                self._add(place, str(error))
            return name
        return self.named[-1]

    def _formula(self, formula: str, place: Place) -> None:
        names = [*self._scope.names, *self._scope.spoilt]
        later = sorted(self._prefix + name for name in _MADE_LATER if not self._scope.has(name))
        try:
            terms = parse(formula, [*names, *later], listed=names)
        except InputError as error:
            self._add(place, str(error).removeprefix("formula: "))
        else:
            for name in dict.fromkeys(name for term in terms for name in term):
                self._column(name, place)

    def _options(self, key: str) -> dict[str, Any]:
        options, fields = {}, fields_under(key)
        for name, value in self._settings.section(key).items():
            place = self._settings.place(key, name)
            try:
                options[name] = self._option(fields[name], value, place)
                fields[name].check(options[name])
            except ValueError as error:
                self._add(place, str(error))
        return options

    def _option(self, field: Field, value: Any, place: Place) -> Any:
        """Return an option as a specification takes it, with its columns and files found."""
        if field.name == "formula":
            self._formula(value, place)
        elif field.name == "covariance":
            matrix = self._inputs.matrix(value)
            # A file with no labels follows the rows' order, whatever their index is.
            return matrix.to_numpy() if isinstance(matrix.index, pd.RangeIndex) else matrix
        elif field.name == "related":
            return {self._column(n, place): self._inputs.matrix(file) for n, file in value.items()}
        elif field.name == "xlim" and len(value) == 2 and value[0] >= value[1]:
            raise InputError("The left end must be below the right one.")
        elif field.type in (Name, Names) or field.name in _NAME_COLUMNS:
            if isinstance(value, list):
                return [self._column(name, place) for name in value]
            value = self._column(value, place) if isinstance(value, str) else value
            return [value] if field.name in ("data_columns", "risk_of_bias") else value
        return value

    def _included(self) -> dict[str, dict[str, Any]]:
        place = self._settings.place("include")
        if self._mistakes.within(place):
            return {}
        try:
            include = checks_named(
                list(_without_nothing(as_list(self._settings.values.get("include"))))
            )
            for name, options in include.items():
                for option, value in options.items():
                    options[option] = self._option(
                        fields_of(CHECKS[name].options)[option], value, place
                    )
        except ValueError as error:
            self._add(place, str(error))
            return {}
        return include

    def _arms(self) -> dict[str, Any]:
        arms, place = self._settings.section("arms"), self._settings.place("arms")
        if not self._settings.values.get("arms") or self._mistakes.within(place):
            return {}
        arm = arms.get("arm", self._table.columns.get("arm"))
        if self._settings.values.get("kind") == "network":
            self._add(
                place, "A network takes its arms from columns.arm, and has a model.reference."
            )
        elif arm is None or "control" not in arms:
            self._add(place, "It needs both arm, the column, and control, a value in it.")
        elif self._scope.has(arm := self._column(arm, (*place, "arm"))):
            whole = self._scope.unfiltered if self._scope.unfiltered else self._scope
            texts = as_cells((self._scope if not whole.has(arm) else whole).value(arm)).texts
            texts = [*texts, *self._scope.cells(arm).texts]
            for control in map(text_of, as_list(arms["control"])):
                if folded(control) not in map(folded, texts):
                    advice = did_you_mean(control, dict.fromkeys(texts), "It has")
                    self._add(
                        (*place, "control"), f"No row has {control!r} in column {arm!r}.{advice}"
                    )
            within = [
                self._column(name, (*place, "within")) for name in as_list(arms.get("within"))
            ]
            within += [*self._table.fields, *as_list(self._table.columns.get("outcome"))]
            keys = (arm, self._table.columns.get("study"))
            within = [name for name in dict.fromkeys(within) if name not in keys]
            return {"arm": arm, "control": as_list(arms["control"]), "within": within}
        return {}


def _without_nothing(entries: list[Any]) -> Iterator[Any]:
    """An empty list takes away a check, or an option of one."""
    for entry in entries:
        if isinstance(entry, dict):
            kept = {name: options for name, options in entry.items() if options != []}
            entry = {
                n: {o: v for o, v in options.items() if v != []} for n, options in kept.items()
            }
        yield entry
