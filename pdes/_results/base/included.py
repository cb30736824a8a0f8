"""The checks that go with a result, each as JSON, as text and as a part of a report."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._formatting import capital, cell_text, name_text, p_text, rounded
from pdes._listener import Listener
from pdes._measures.scales import Scale
from pdes._options.report import BUNDLES, CHECKS, models_with
from pdes._problems import InputError, OptionError
from pdes._reports.description import Section
from pdes._results.base.calibration import Calibration, section_of, sentence_of

_ENDS = ["estimate", "ci_low", "ci_high"]
_OF_A_REFIT = [*_ENDS, "p_value", "tau2", "i2"]

_HEADINGS = {"blup": "Predicted true effects", "components_ci": "Variances and their limits"}
_COLUMNS = {"ci_low": "Lower limit", "ci_high": "Upper limit", "p_value": "p", "se": "SE"}
_COLUMNS |= {"tau2": "τ²", "i2": "I² (%)", "rstudent": "Studentized residual", "dffits": "DFFITS"}
_COLUMNS |= {"cooks_distance": "Cook's distance", "estimate": "Estimate", "hat": "Leverage"}


@dataclass(frozen=True)
class Included:
    """What a check gave: a result, a table or a section; or, as text, why it was not run."""

    name: str
    value: Any
    for_readers: bool = True

    @property
    def key(self) -> str:
        """Its name in JSON, where `test` is the kind of test."""
        return "joint_test" if self.name == "test" else self.name

    @property
    def title(self) -> str:
        """The name of its sheet."""
        return self.key.replace("_", " ").capitalize()


def run_checks(
    include: Mapping[str, Mapping[str, Any]],
    method_for: Callable[[str], Callable[..., Any] | None],
    listener: Listener,
) -> list[Included]:
    """Run the checks. One that these studies do not allow is told of, and stops no other."""
    wanted = {name: options for name, options in include.items() if name in CHECKS}
    unseen = set()
    for bundle in (BUNDLES[name] for name in include if name in BUNDLES):
        unseen |= set(bundle.for_programs) - set(include)
        wanted = {name: {} for name in (*bundle.checks, *bundle.for_programs)} | wanted
    included = []
    for name in (name for name in CHECKS if name in wanted):
        if (method := method_for(name)) is None:
            takers = ", or ".join(model.title for model in models_with(name))
            raise OptionError(f"This result has no {name} to include. That is for {takers}.")
        listener.stage(f"Running {name}")
        try:
            value = method(**wanted[name])
        except InputError as error:
            if isinstance(error, OptionError) or wanted[name].keys() & {"by", "order", "terms"}:
                # The request itself is at fault, as when it names no column.
                raise
            value = f"{name} was not run. {error}"
            listener.tell(value)
        included.append(Included(name, value, name not in unseen))
    return included


def with_names(check: Included) -> pd.DataFrame:
    """Return a check's table, with its index as a column."""
    table: pd.DataFrame = check.value
    first = {"components_ci": "level", "calibration": "tau2"}.get(check.name, "study")
    return table.rename_axis(first).reset_index(allow_duplicates=True)


def _main_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table[_OF_A_REFIT] if set(_OF_A_REFIT) <= set(table) else table


def table_text(check: Included) -> str:
    """Return a check's table for a terminal."""
    table = _main_columns(check.value).to_string(float_format="{:.4g}".format)
    if isinstance(check.value, Calibration):
        return "\n".join([check.key, table, sentence_of(check.value), *check.value.notes])
    return f"{check.key}, on the analysis scale\n{table}"


def table_section(check: Included, scale: Scale) -> Section:
    """Return a check's table for a page, with its effects as a reader knows them."""
    if isinstance(check.value, Calibration):
        return section_of(check.value)
    table = _main_columns(check.value).copy()
    paragraphs = []
    if scale.analysis_name and set(_ENDS) <= set(table):
        table[_ENDS] = scale.shown(table[_ENDS].to_numpy())
        table = table.drop(columns="se", errors="ignore")
        paragraphs.append(f"Estimates and limits are of the {scale.title}.")
    elif scale.analysis_name:
        paragraphs.append(f"The model is on the {scale.analysis_name} scale.")
    rows = [
        [name_text(name), *map(_cell, table.columns, values)]
        for name, values in zip(table.index, table.astype(object).to_numpy(), strict=True)
    ]
    header = [
        capital(with_names(check).columns[0]),
        *(_COLUMNS.get(name, name) for name in table.columns),
    ]
    return Section(_HEADINGS.get(check.name, check.title), paragraphs, [header, *rows])


def _cell(column: Hashable, value: object) -> str:
    if not isinstance(value, float):
        return cell_text(value)
    if column == "p_value" and not np.isnan(value):
        return p_text(value).removeprefix("p ").removeprefix("= ")
    return rounded(value, 4)
