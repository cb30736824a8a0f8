"""A fit for each level of a column, and the test between them."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from pdes._advice import either
from pdes._arrays import Floats, Integers
from pdes._columns.inputs import revman_settings
from pdes._formatting import name_text, p_text, rounded
from pdes._models.inputs.studies import Studies
from pdes._models.pooled import contrast
from pdes._models.solving.analysis import Analysis
from pdes._options.report import ForestOptions
from pdes._options.signatures import spell_out_options
from pdes._plots.figures import draw
from pdes._plots.shapes import Forest, Orchard
from pdes._pooling.estimates.estimator import Joint
from pdes._problems import InputError
from pdes._reports.description import Section, Sentence, Summary
from pdes._results.base.calibration import of_all_groups
from pdes._results.base.layout import Layout
from pdes._results.base.references import say
from pdes._results.base.result import Result, Settings, check_of, numbers_of
from pdes._results.modelled import underlying
from pdes._results.pooled import sections
from pdes._results.pooled.fit import Fit, layout_of, quantities, statistics
from pdes._results.pooled.multilevel import fit_of
from pdes._results.views import facts, forests, orchards
from pdes._results.views.model_methods import model_name, model_sentences, size_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(Result, Mapping[Any, Fit]):
    """A mapping from each group to its fit. Checks such as `calibration` are on each fit.

    Attributes:
        q_between: The statistic of the test between groups: χ² for z and fiducial, otherwise F.
        p_value: Its p-value.
        overall: The fit of all groups together.
        notes: What a reader should know about this result.
    """

    q_between: float
    p_value: float
    overall: Fit
    notes: tuple[str, ...]
    _fits: dict[Any, Fit]
    _column: Hashable
    # The rows of all the groups, and each one's group.
    _analysis: Analysis
    _codes: Integers
    # The second degrees of freedom of the test between them; infinite for χ².
    _between_dof: float
    _by_regression: bool = False
    _ALSO_IN_JSON = ("q_between_p_value",)

    def __getitem__(self, group: Any) -> Fit:
        return self._fits[group]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def q_between_p_value(self) -> float:
        """The same as `p_value`, under the name that a network has for it."""
        return self.p_value

    @property
    def test(self) -> str:
        """The test, such as `"z"` or `"knha"`."""
        return self.overall.test

    @property
    def _test(self) -> Joint:
        is_fiducial = self._by_regression and self.test == "fiducial"
        return Joint(self.q_between, self.p_value, len(self) - 1, self._between_dof, is_fiducial)

    def to_frame(self) -> pd.DataFrame:
        """Return one row a group, with the same statistics as `pool_by`."""
        index = pd.Index(list(self), name=self._column, tupleize_cols=False)
        return pd.DataFrame([statistics(fit) for fit in self.values()], index=index)

    def forest(self, *, ax: "Axes | None" = None, **options: Unpack[ForestOptions]) -> "Figure":
        """Return a forest plot by group. Weights are those of the overall fit."""
        return draw(self._forest(layout_of(options)), ax)

    def orchard(self, *, ax: "Axes | None" = None) -> "Figure":
        """Return each group's effects, sized by precision, with its two intervals."""
        return draw(self._orchard(), ax)

    def _orchard(self) -> Orchard:
        groups = {(group,): underlying(fit) for group, fit in self.items()}
        groups = groups if len(groups) <= orchards.MOST_TREES else {}
        return orchards.of_fits({**groups, "All groups": underlying(self.overall)})

    def _forest(self, layout: Layout) -> Forest:
        groups = (
            forests.Group(
                self._heading(group), fit, underlying(fit), np.flatnonzero(self._codes == code)
            )
            for code, (group, fit) in enumerate(self.items())
        )
        overall, between = self.overall, facts.joint_text(self._test)
        return forests.of_subgroups(
            overall, underlying(overall), self._analysis, groups, between, layout
        )

    def _heading(self, group: Any) -> str:
        return f"{self._column}: {name_text(group)}"

    def _summary(self) -> Summary:
        overall, frame = underlying(self.overall), self.to_frame()
        scale = overall.studies.scale
        for name in ("estimate", "ci_low", "ci_high"):
            frame[name] = [
                float(underlying(f).studies.scale.shown(getattr(f, name))) for f in self.values()
            ]
        extra = {
            "k": [f"{k:,}" for k in frame["k"]],
            "tau²": ["" if np.isnan(tau2) else rounded(tau2) for tau2 in frame["tau2"]],
            "I²": ["" if np.isnan(i2) else f"{i2:.1f}%" for i2 in frame["i2"]],
        }
        frame = frame if scale.compares else frame.drop(columns="p_value")
        headers = (str(self._column), scale.short)
        table = facts.estimate_table(headers, frame, overall.model.level, extra)
        between = [("Between groups", facts.joint_text(self._test)), ("", "")]
        together = [("All groups together", ""), *facts.fit_facts(self.overall, overall)]
        title = f"Subgroups by {self._column}: {model_name(overall)}, {size_text(overall)}"
        return Summary(title, between + together, table=table)

    def _numbers(self) -> dict[str, Any]:
        groups = [{"group": group} | numbers_of(fit) for group, fit in self.items()]
        between = {"q_between": self.q_between, "p_between": self.p_value, "subgroups": groups}
        return numbers_of(self.overall) | between

    def _settings(self) -> Settings:
        return Settings.of(underlying(self.overall))

    def _check(self, name: str) -> Callable[..., Any] | None:
        if name == "calibration":
            return lambda **options: of_all_groups(self.overall.calibration(**options))
        return check_of(self.overall, name)

    def _studies(self) -> Studies:
        return underlying(self.overall).studies

    def _percent(self) -> Floats:
        return underlying(self.overall).percent

    def _sentence(self) -> str:
        text = facts.fit_sentence(self.overall, underlying(self.overall))
        if np.isnan(self.p_value):
            return f"{text}."
        return f"{text}; the test between levels of {self._column} gave {p_text(self.p_value)}."

    def _methods(self) -> list[Sentence]:
        model, shared = self._analysis.model, underlying(next(iter(self.values()))).share
        how = "estimated in one model" if shared else "pooled separately"
        if model.random:
            how += ", with a shared τ²" if shared else ", each with its own τ²"
        sentences = [*model_sentences(underlying(self.overall))]
        sentences.append(say(f"The levels of {self._column} were {how}"))
        if np.isnan(self.p_value):
            return sentences
        if not self._by_regression:
            return [*sentences, say("Their estimates were compared by a Wald χ² test")]
        test = "χ²" if np.isinf(self._test.dof) else "F"
        test = "fiducial" if self._test.is_fiducial else test
        words = f"They were compared by the {test} test of a meta-regression on the groups"
        return [*sentences, say(f"{words}, with one τ² for all" if model.random else words)]

    def _layout(self, options: ForestOptions) -> Layout:
        return replace(layout_of(options), arm_data=True)

    def _sections(self, layout: Layout) -> list[Section]:
        forest = partial(self._forest, layout)
        return sections.of_fit(
            self.overall, underlying(self.overall), forest, self._orchard, layout
        )

    def _quantities(self) -> dict[str, dict[str, Any]]:
        between = {"q_between": self.q_between, "p_between": self.p_value}
        groups = {self._heading(group): quantities(fit) for group, fit in self.items()}
        return {"": quantities(self.overall, **between)} | groups

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {}


spell_out_options(Subgroups)


def fit_subgroups(analysis: Analysis) -> Subgroups:
    """Pool each group, and compare the estimates."""
    column, tau2 = analysis.model.options["subgroups"], analysis.model.options["tau2"]
    studies, codes, groups = analysis.studies.grouped(column, "subgroups")
    analysis = replace(analysis, studies=studies)
    regression = contrast.on_groups(analysis, column, groups)
    # With as many groups as rows, nothing is left from which to estimate a shared τ².
    possible = 1 < len(groups) < analysis.k and analysis.model.method not in ("mh", "peto")
    shared = possible and tau2 == "shared"
    by_regression = shared or (
        possible and contrast.needs_regression(analysis, np.bincount(codes).tolist())
    )
    fits = {}
    for code, group in enumerate(groups):
        part = replace(analysis.only(codes == code), share=(regression, code) if shared else None)
        try:
            fits[group] = fit_of(part if shared else _with_enough_clusters(part))
        except InputError as error:
            raise InputError(f"Group {group!r}: {error}") from None
    test, notes = _between(regression if by_regression else None, list(fits.values()))
    if by_regression and not shared and analysis.model.random:
        notes.append(
            "The test between groups is from a regression with one tau², since one on the groups' "
            "own SEs would not hold its level. For estimates from that regression, pass "
            f"{either('tau2', 'shared')}."
        )
        if revman_settings.is_export(studies.table) and not analysis.dependence:
            theirs = _between(None, list(fits.values()))[0]
            notes.append(f"RevMan's test, on those SEs, gives {facts.joint_text(theirs)}.")
    elif 1 < len(groups) == analysis.k and analysis.model.random:
        notes.append("Every group has one study, so the test allows for no heterogeneity.")
    overall = fit_of(_overall(analysis))
    all_notes = (*overall.notes, *notes, *_notes_of_groups(fits))
    return Subgroups(
        test.statistic,
        test.p_value,
        overall,
        all_notes,
        fits,
        column,
        analysis,
        codes,
        test.dof,
        by_regression,
    )


def _with_enough_clusters(part: Analysis) -> Analysis:
    name = part.dependence.cluster
    if name is None or part.studies.column(name, "cluster").nunique() > 1:
        return part
    studies = part.studies.noting(("With one cluster, the errors are the model's, not robust.",))
    return replace(part, studies=studies, dependence=replace(part.dependence, cluster=None))


def _between(regression: Analysis | None, fits: Sequence[Fit]) -> tuple[Joint, list[str]]:
    test = Joint(np.nan, np.nan, len(fits) - 1, np.inf)
    if regression is not None:
        exact = regression.solved.spread.q < 1e-20 and regression.model.test == "knha"
        test = test if exact else contrast.by_regression(regression)
    elif len(fits) > 1 and all(fit.se > 0 for fit in fits):
        test = contrast.by_wald(fits)
    if not np.isnan(test.p_value):
        return test, []
    if regression is not None and regression.dependence.cluster is not None:
        return test, ["There are too few clusters for a test between groups."]
    return test, ["The test between groups needs two groups, each with an SE above zero."]


def _overall(analysis: Analysis) -> Analysis:
    """Leave out the rows that RevMan counts in their subgroup only, unless all are such."""
    studies = analysis.studies
    for reason, rows in revman_settings.outside_the_total(studies.table).items():
        if not rows[studies.rows].all():
            studies = studies.without(rows[studies.rows], reason)
    return replace(analysis, studies=studies)


def _notes_of_groups(fits: Mapping[Any, Fit]) -> list[str]:
    """Give each note once, with the groups that have it."""
    having: dict[str, list[str]] = {}
    for group, fit in fits.items():
        for note in fit.notes:
            having.setdefault(note, []).append(name_text(group))
    return [f"{', '.join(groups)}: {note}" for note, groups in having.items()]
