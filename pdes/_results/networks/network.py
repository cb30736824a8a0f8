"""A network meta-analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Unpack, cast

import numpy as np
import pandas as pd
import scipy

from pdes._arrays import Floats
from pdes._formatting import name_text
from pdes._measures.catalog import MEASURES
from pdes._models.gate import Setup, model_of
from pdes._models.inputs.source import Source
from pdes._models.networks.evidence import Evidence, cautions_on
from pdes._models.networks.reading import read_network, reference_of
from pdes._options.fields import check_options
from pdes._options.report import ForestLooks, ForestOptions
from pdes._options.signatures import spell_out_options
from pdes._options.values import Method, check_choice, check_flags
from pdes._plots.figures import draw
from pdes._plots.shapes import Forest
from pdes._pooling.estimates.inference import Model, wald
from pdes._pooling.independent import i2 as definitions
from pdes._reports.description import Section, Sentence, Summary
from pdes._results.base.calibration import Calibration, calibrate
from pdes._results.base.layout import Layout
from pdes._results.base.result import Result, Settings
from pdes._results.networks import page as network_page
from pdes._results.views import heterogeneity
from pdes._results.views.heterogeneity import I2_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pdes._pooling.networks.consistency import Consistency, Inconsistency

LeagueValue = Literal["estimate", "se", "ci_low", "ci_high", "p_value", "pi_low", "pi_high"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Network(Result):
    """The consistency model of many treatments, on the analysis scale.

    Attributes:
        reference: The treatment that `estimates` are against.
        k: The number of studies.
        tau2: The variance between studies, the same for every comparison.
        i2: I², in percent, from τ²; for a common effect, from Q.
        q: Cochran's Q, with `q_dof` and `q_p_value`.
        q_within: Its part within designs, with `q_within_dof` and `q_within_p_value`.
        q_between: Its part between designs; likewise. It assumes a common effect, so see
            `inconsistency`.
        notes: What a reader should know about this fit.
    """

    reference: Any
    k: int
    tau2: float
    i2: float
    q: float
    q_dof: int
    q_p_value: float
    q_within: float
    q_within_dof: int
    q_within_p_value: float
    q_between: float
    q_between_dof: int
    q_between_p_value: float
    notes: tuple[str, ...]
    _evidence: Evidence
    # One that an earlier release stored says what it said: it predicts by z, and is judged by Q.
    _is_earlier: bool = True

    @property
    def estimates(self) -> pd.DataFrame:
        """Each other treatment against the reference, with a prediction interval by t."""
        at = self._evidence.treatments.index(self.reference)
        columns = {name: matrix[:, at] for name, matrix in self._league.items()}
        return pd.DataFrame(columns, self._index).take(np.delete(np.arange(len(self._index)), at))

    @property
    def coefficients(self) -> pd.DataFrame:
        """The same as `estimates`, under the name that every other result has for them."""
        return self.estimates

    @property
    def direction(self) -> str:
        """Which treatment is taken from which."""
        if self._is_earlier:
            return ""
        is_ratio = MEASURES[self._evidence.measure].scale.transform == "log"
        return f"each treatment {'over' if is_ratio else 'minus'} {name_text(self.reference)}"

    @property
    def test(self) -> str:
        """The test, such as `"z"` or `"fiducial"`."""
        return self._model.test

    @property
    def i2_from_q(self) -> float:
        """I² as netmeta has it, (Q − df)/Q, in percent."""
        return float(definitions.from_q(self.q, self.q_dof, self.level)[0])

    @property
    def i2_from_q_ci(self) -> tuple[float, float]:
        """Higgins and Thompson's limits for that."""
        _, low, high = definitions.from_q(self.q, self.q_dof, self.level).tolist()
        return low, high

    @property
    def i2_ci(self) -> tuple[float, float]:
        """The limits of `i2`, from the Q-profile of τ²; for a common effect, `i2_from_q_ci`."""
        if not self.q_dof or self.method == "common":
            return self.i2_from_q_ci
        limits = self._fit.tau2_limits(self.level)
        low, high = definitions.from_tau2(limits, self._fit.moments[1]).tolist()
        return low, high

    def to_frame(self) -> pd.DataFrame:
        """Return the estimates."""
        return self.estimates

    def league(self, value: LeagueValue = "estimate") -> pd.DataFrame:
        """Return each row's treatment against each column's.

        Args:
            value: Any column of `estimates`.
        """
        check_choice("value", value, LeagueValue)
        return pd.DataFrame(self._league[value], self._index, self._index, copy=True)

    def ranking(self, *, lower_is_better: bool) -> "pd.Series[float]":
        """Return the P-scores, best first: the mean certainty of being better than another."""
        check_flags(lower_is_better=lower_is_better)
        scores = self._fit.p_scores()
        ranks = pd.Series(1 - scores if lower_is_better else scores, self._index, name="p_score")
        return ranks.sort_values(ascending=False, kind="stable")

    def inconsistency(self) -> "Inconsistency":
        """Return the design-by-treatment test under random effects, whatever the `method`.

        It has `statistic`, `dof` and `p_value`, and `tau2`, the variance within designs.
        """
        return self._fit.inconsistency

    def split(self) -> pd.DataFrame:
        """Return the `direct` and `indirect` evidence, for each pair that some study compares.

        A row is `arm1` against `arm2`, and `p_value` tests that the two kinds of evidence agree.
        """
        columns, names = self._fit.split(), self._index
        pairs = [names[columns.pop(side)].rename(side) for side in ("arm1", "arm2")]
        notes = np.where(np.isnan(columns["indirect"]), "there is no indirect evidence", "")
        return pd.DataFrame(columns | {"note": notes}, pd.MultiIndex.from_arrays(pairs))

    def calibration(
        self, tau2: float | Sequence[float] | None = None, draws: int = 2000, seed: int = 0
    ) -> Calibration:
        """As `Fit.calibration`, for the worst pair with the reference, or that a study compares."""
        from pdes._models.calibrating.network import OfNetwork  # slow to import

        reference = self._evidence.treatments.index(self.reference)
        simulation = OfNetwork(self._evidence, self._fit, self._model, reference)
        return calibrate(simulation, tau2, draws, seed)

    def graph(self, *, ax: "Axes | None" = None) -> "Figure":
        """Return the network, with nodes sized by participants and edges by studies."""
        return draw(network_page.graph(self._view), ax)

    def forest(self, *, ax: "Axes | None" = None, **options: Unpack[ForestLooks]) -> "Figure":
        """Return each treatment against the reference."""
        return draw(self._forest(self._layout(cast(ForestOptions, options))), ax)

    @cached_property
    def _fit(self) -> "Consistency":
        return _fitted(self._evidence, self.method)

    @property
    def _index(self) -> "pd.Index[Any]":
        names: pd.Index[Any] = pd.Index(self._evidence.treatments, tupleize_cols=False)
        return names.rename("treatment")

    @cached_property
    def _league(self) -> dict[str, Floats]:
        shape = (len(self._index),) * 2
        first, second = (places.ravel() for places in np.indices(shape))
        columns = self._fit.compared(first, second, self._model)
        if self._is_earlier:
            tau2 = np.where(first == second, 0, np.nan if self.method == "common" else self.tau2)
            dof = np.full(len(first), np.inf)
            columns = wald(columns["estimate"], columns["se"], dof, tau2, self.level)
        return {name: column.reshape(shape) for name, column in columns.items()}

    @property
    def _model(self) -> Model:
        return model_of(self._evidence.source.specification.options, cast(Method, self.method))

    @cached_property
    def _view(self) -> network_page.View:
        tables = self.estimates, self._league, self.split(), self._fit.p_scores()
        figures = super()._numbers() | self._inconsistency_numbers() | self._test_and_i2()
        return network_page.View(self._evidence, self.method, self.level, figures, *tables)

    def _test_and_i2(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("test", *I2_NAMES)}

    def _inconsistency_numbers(self) -> dict[str, Any]:
        return {} if self._is_earlier else {"inconsistency": self.inconsistency()._asdict()}

    def _summary(self) -> Summary:
        return network_page.summary(self._view)

    def _sentence(self) -> str:
        return network_page.sentence(self._view)

    def _numbers(self) -> dict[str, Any]:
        scores = self._fit.p_scores()
        ranks = pd.DataFrame(
            {"lower_is_better": 1 - scores, "higher_is_better": scores}, self._index
        )
        pairs = pd.MultiIndex.from_product([self._index] * 2, names=["arm1", "arm2"])
        league = pd.DataFrame({name: cells.ravel() for name, cells in self._league.items()}, pairs)
        tables = {"estimates": self.estimates, "p_scores": ranks, "split": self.split()}
        tables["all_pairs"] = league[~np.eye(len(scores), dtype=bool).ravel()]
        choices = {"measure": self._evidence.measure, "method": self.method, "level": self.level}
        tables = {name: table.reset_index() for name, table in tables.items()}
        choices |= self._test_and_i2()
        return super()._numbers() | choices | self._inconsistency_numbers() | tables

    def _quantities(self) -> dict[str, dict[str, Any]]:
        test = self._inconsistency_numbers().get("inconsistency", {})
        further = {f"inconsistency_{name}": value for name, value in test.items()}
        further |= {"test": self.test} | heterogeneity.quantities(self._test_and_i2())
        return {"": heterogeneity.followed_by(super()._quantities()[""], further)}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        header, *rows = network_page.league_table(self._view)
        return {"League table": pd.DataFrame(rows, columns=list(header))} | super()._sheets()

    def _source(self) -> Source:
        return self._evidence.source

    def _methods(self) -> list[Sentence]:
        return list(network_page.methods(self._view))

    def _settings(self) -> Settings:
        options = self._evidence.source.specification.options
        return Settings(options["method"] or "reml", self._evidence.measure, options["level"])

    def _layout(self, options: ForestOptions) -> Layout:
        check_options(ForestLooks, options)
        return Layout(**options)

    def _forest(self, layout: Layout) -> Forest:
        return network_page.forest(self._view, layout)

    def _sections(self, layout: Layout) -> list[Section]:
        return network_page.sections(self._view, layout)


spell_out_options(Network)


def _fitted(evidence: Evidence, method: str) -> "Consistency":
    from pdes._pooling.networks.consistency import Consistency  # slow to import

    return Consistency(evidence.contrasts, method)


def _on_inconsistency(within_dof: int) -> str:
    words = "Designs disagree more than chance and the heterogeneity within them would have them."
    if not within_dof:
        words = (
            "The studies disagree. No design has two of them, so inconsistency cannot be told from "
            "heterogeneity."
        )
    return f"{words} Compare the direct and the indirect evidence, which the report lists."


def fit_network(setup: Setup) -> Network:
    """Fit the network."""
    evidence, method = read_network(setup), setup.model.method
    reference = reference_of(evidence, setup.specification.options["reference"])
    fit, notes = _fitted(evidence, method), list(evidence.notes)
    q, typical = fit.moments
    within, within_dof, _ = fit.within_designs()
    between_dof = fit.dof - within_dof
    parts = {"q": (q, fit.dof), "q_within": (within, within_dof)}
    parts["q_between"] = (max(q - within, 0) if between_dof else 0.0, between_dof)
    tests: dict[str, Any] = {}
    for name, (value, dof) in parts.items():
        p = float(scipy.special.chdtrc(dof, value)) if dof else np.nan
        tests |= {name: value, f"{name}_dof": dof, f"{name}_p_value": p}
    if not fit.dof:
        notes.append("No comparison is made twice, so tau² is unknown and was taken as 0.")
    notes += cautions_on(evidence, setup.model, fit, reference)
    if not between_dof and len(evidence.treatments) > 2:
        notes.append("The network has no loop, so its consistency cannot be tested.")
    if fit.inconsistency.p_value < 0.05:
        notes.append(_on_inconsistency(within_dof))
    if method == "common" and fit.dof:
        i2 = 100 * (1 - fit.dof / max(q, fit.dof))
    else:
        i2 = 100 * (fit.tau2 / (fit.tau2 + typical))
    network = Network(
        reference=evidence.treatments[reference],
        k=int(evidence.contrasts.study.max()) + 1,
        tau2=fit.tau2,
        i2=i2,
        _is_earlier=False,
        notes=tuple(notes),
        _evidence=evidence,
        **tests,
    )
    vars(network)["_fit"] = fit
    return network
