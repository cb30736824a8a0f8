"""A fit for each level of a column, and the test between them."""

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from pdes._arrays import Integers
from pdes._columns.problems import InputError
from pdes._formatting import name_text
from pdes._models.studies import Studies
from pdes._pooling.inference import Model
from pdes._reports import text as summary
from pdes._reports.text import Summarized, Summary
from pdes._results.fit import Fit
from pdes._results.pooling import fit_studies

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(Summarized, Mapping[Any, Fit]):
    """A mapping from each group to its own fit, with its own τ².

    Attributes:
        q_between: The Wald statistic for a difference between the groups' estimates.
        p_value: Its p-value, from χ² on one degree of freedom fewer than there are groups.
        overall: The fit of all groups together.
        notes: What a reader should know about this result.
    """

    q_between: float
    p_value: float
    overall: Fit
    notes: tuple[str, ...]
    _fits: dict[Any, Fit]
    _column: Hashable
    _codes: Integers

    def __getitem__(self, group: Any) -> Fit:
        return self._fits[group]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def excluded(self) -> pd.DataFrame:
        """The rows left out, those with no group among them."""
        return self.overall.excluded

    def to_frame(self) -> pd.DataFrame:
        """Return one row a group, with the same statistics as `pool_by`."""
        index = pd.Index(list(self), name=self._column, tupleize_cols=False)
        return pd.DataFrame([fit._statistics() for fit in self.values()], index=index)

    def forest(
        self,
        *,
        data_columns: Sequence[Hashable] = (),
        sort: Hashable | None = None,
        ascending: bool = True,
        favours: tuple[str, str] | None = None,
        xlim: tuple[float, float] | None = None,
    ) -> "Figure":
        """Return a forest plot by group, with the options of `Fit.forest`.

        Weights are those of the overall fit.
        """
        from pdes._results import forests

        return forests.of_subgroups(
            self, forests.Layout(data_columns, sort, ascending, favours, xlim)
        )

    def report(self, path: str | os.PathLike[str], *, title: str = "Meta-analysis") -> None:
        """Write a report, as `Fit.report` does, with the groups."""
        from pdes._reports.workbook import write_report

        write_report([("", self)], path, title)

    def _test(self) -> str:
        if np.isnan(self.q_between):
            return "not tested"
        return f"Q = {summary.q_text(self.q_between, len(self) - 1, self.p_value)}"

    def _summary(self) -> Summary:
        overall, frame = self.overall, self.to_frame()
        scale = overall._studies.scale
        for name in ("estimate", "ci_low", "ci_high"):
            frame[name] = scale.shown(frame[name].to_numpy())
        extra = {"k": [str(k) for k in frame["k"]]}
        for header, name, form in (("tau²", "tau2", "{:.4g}"), ("I²", "i2", "{:.1f}%")):
            extra[header] = ["" if np.isnan(value) else form.format(value) for value in frame[name]]
        table = summary.estimate_table(str(self._column), frame, overall._model.level, extra)
        table[0][1] = scale.short
        if not scale.has_null:
            table = [row[:3] + row[4:] for row in table]
        whole = overall._summary()
        facts = [
            ("Between groups", self._test()),
            ("", ""),
            ("All groups together", ""),
            *whole.facts,
        ]
        title = f"Subgroups by {self._column}: {whole.title}"
        return Summary(title, facts, [*self.notes, *whole.notes], table)


def fit_subgroups(studies: Studies, column: Hashable, model: Model) -> Subgroups:
    """Pool each group, and compare the estimates."""
    studies, codes, groups = studies.grouped(column, "subgroups")
    fits = {}
    for code, group in enumerate(groups):
        try:
            fits[group] = fit_studies(studies.only(codes == code), model)
        except InputError as error:
            raise InputError(f"Group {group!r}: {error}") from None
    estimates, errors = np.array([(fit.estimate, fit.se) for fit in fits.values()]).T
    notes = [f"{name_text(group)}: {note}" for group, fit in fits.items() for note in fit.notes]
    q = np.nan
    if len(fits) > 1 and errors.all():
        q = float((((estimates - np.average(estimates, weights=errors**-2)) / errors) ** 2).sum())
    else:
        notes.append("The test between groups needs two groups, each with an SE above zero.")
    p = float(special.chdtrc(len(fits) - 1, q))
    return Subgroups(q, p, fit_studies(studies, model), tuple(notes), fits, column, codes)
