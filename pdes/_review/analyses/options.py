"""An analysis's options, checked against its table, with their columns and files found."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pdes._columns.output_names import COLUMNS, RECORDS
from pdes._columns.rows.lookalikes import folded
from pdes._measures.catalog import MEASURES
from pdes._models.inputs.formula import parse
from pdes._options.fields import Field, fields_of
from pdes._options.report import CHECKS, checks_named
from pdes._options.values import Name, Names, as_list
from pdes._problems import InputError
from pdes._review.analyses.preparing import Prepared
from pdes._review.analyses.settings import Settings
from pdes._review.expressions.values import text_of
from pdes._review.plans.mistakes import Mistakes, Place, did_you_mean
from pdes._review.plans.schema import fields_under
from pdes._review.tables.inputs import Inputs

# Columns that do not exist until the effects do, and may be named all the same.
_MADE_LATER = {*COLUMNS, *RECORDS, "derived", "weight", "row", "arm1", "arm2", "n1", "n2"}
_MADE_LATER |= {name for measure in MEASURES.values() for name in measure.extra_columns}
_NAME_COLUMNS = ("data_columns", "risk_of_bias", "constant", "related")


class OptionReader:
    """Reads the keys of one analysis. `is_sound` is false once it has met a mistake."""

    def __init__(
        self, settings: Settings, table: Prepared, inputs: Inputs, mistakes: Mistakes
    ) -> None:
        self._settings, self._table, self._scope = settings, table, table.scope
        self._inputs, self._mistakes = inputs, mistakes
        self._prefix = settings.section("effects").get("prefix", "")
        # The columns that its options name.
        self.named: list[str] = []
        self.is_sound = True

    def add(self, place: Place, words: str) -> None:
        """Record a mistake."""
        self._mistakes.add(place, words)
        self.is_sound = False

    def column(self, name: str, place: Place) -> str:
        """Return a column as its table spells it."""
        is_later = name.removeprefix(self._prefix) in _MADE_LATER and name not in self._scope.names
        if is_later and not self._scope.has(name):
            return name
        try:
            self.named.append(self._scope.label(name))
        except InputError as error:
            self.is_sound = False
            if name not in self._scope.spoilt:
                self.add(place, str(error))
            return name
        return self.named[-1]

    def formula(self, formula: str, place: Place) -> None:
        """Check a formula."""
        names = [*self._scope.names, *self._scope.spoilt]
        later = sorted(self._prefix + name for name in _MADE_LATER if not self._scope.has(name))
        try:
            terms = parse(formula, [*names, *later], listed=names)
        except InputError as error:
            self.add(place, str(error).removeprefix("formula: "))
        else:
            for name in dict.fromkeys(name for term in terms for name in term):
                self.column(name, place)

    def options(self, key: str) -> dict[str, Any]:
        """Return those of `effects`, `model` or `forest`."""
        options, fields = {}, fields_under(key)
        for name, value in self._settings.section(key).items():
            place = self._settings.place(key, name)
            try:
                options[name] = self._option(fields[name], value, place)
                fields[name].check(options[name])
            except ValueError as error:
                self.add(place, str(error))
        return options

    def _option(self, field: Field, value: Any, place: Place) -> Any:
        """Return an option as a specification takes it, with its columns and files found."""
        if field.name == "formula":
            self.formula(value, place)
        elif field.name == "covariance":
            matrix = self._inputs.matrix(value)
            # A file with no labels follows the rows' order, whatever their index is.
            return matrix.to_numpy() if isinstance(matrix.index, pd.RangeIndex) else matrix
        elif field.name == "related":
            return {self.column(n, place): self._inputs.matrix(file) for n, file in value.items()}
        elif field.name == "xlim" and len(value) == 2 and value[0] >= value[1]:
            raise InputError("The left end must be below the right one.")
        elif field.type in (Name, Names) or field.name in _NAME_COLUMNS:
            if isinstance(value, list):
                return [self.column(name, place) for name in value]
            value = self.column(value, place) if isinstance(value, str) else value
            return [value] if field.name in ("data_columns", "risk_of_bias") else value
        return value

    def included(self) -> dict[str, dict[str, Any]]:
        """Return each check with its options."""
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
            self.add(place, str(error))
            return {}
        return include

    def arms(self) -> dict[str, Any]:
        """Return the options that pair the arms."""
        arms, place = self._settings.section("arms"), self._settings.place("arms")
        if not self._settings.values.get("arms") or self._mistakes.within(place):
            return {}
        roles = self._table.columns
        if self._settings.values.get("kind") == "network":
            self.add(place, "A network takes its arms from columns.arm, and has a model.reference.")
            return {}
        if (name := arms.get("arm", roles.get("arm"))) is None or "control" not in arms:
            self.add(place, "It needs both arm, the column, and control, a value in it.")
            return {}
        arm, controls = self.column(name, (*place, "arm")), as_list(arms["control"])
        if self._scope.has(arm):
            self._check_controls(arm, controls, (*place, "control"))
        within = [self.column(name, (*place, "within")) for name in as_list(arms.get("within"))]
        within += [*self._table.fields, *as_list(roles.get("outcome"))]
        within = [name for name in dict.fromkeys(within) if name not in (arm, roles.get("study"))]
        return {"arm": arm, "control": controls, "within": within}

    def _check_controls(self, arm: str, controls: list[Any], place: Place) -> None:
        texts = [*self._scope.cells(arm).texts, *self._scope.before_where(arm).cells(arm).texts]
        for control in map(text_of, controls):
            if folded(control) not in map(folded, texts):
                advice = did_you_mean(control, dict.fromkeys(texts), "It has")
                self.add(place, f"No row has {control!r} in column {arm!r}.{advice}")


def _without_nothing(entries: list[Any]) -> Iterator[Any]:
    """An empty list takes away a check, or an option of one."""
    for entry in entries:
        if isinstance(entry, dict):
            kept = {name: options for name, options in entry.items() if options != []}
            entry = {
                n: {o: v for o, v in options.items() if v != []} for n, options in kept.items()
            }
        yield entry
