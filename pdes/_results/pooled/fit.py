"""A pooled result, and what can be asked of it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Unpack

import numpy as np
import pandas as pd

from pdes._models.cautioning.cautions import notes_of
from pdes._models.checks import refits
from pdes._models.gate import admit
from pdes._models.solving.analysis import Analysis, Pooled
from pdes._options.fields import check_options
from pdes._options.report import ForestOptions
from pdes._options.signatures import spell_out_options
from pdes._options.values import Ratio, Side, as_list, check_choice, check_flags
from pdes._plots.figures import draw
from pdes._plots.shapes import Forest, Orchard
from pdes._pooling.independent.subsets import STATISTICS
from pdes._problems import InputError
from pdes._reports.description import Section, Summary
from pdes._results.base.layout import Layout
from pdes._results.base.references import say
from pdes._results.base.result import Result, numbers_of, scalars
from pdes._results.checks import small_studies
from pdes._results.checks.small_studies import AsymmetryTest
from pdes._results.modelled import WithI2, underlying
from pdes._results.pooled import sections
from pdes._results.views import facts, forests, heterogeneity, orchards
from pdes._results.views.model_methods import model_name, size_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pdes._results.checks.absolute import Absolute
    from pdes._results.checks.adjusted import PetPeese, Selection
    from pdes._results.checks.bayes import Bayes

ForestKind = Literal["studies", "leave_one_out", "cumulative"]
Kind = TypeVar("Kind", bound="Fit")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Pooled, WithI2):
    """A meta-analysis. It is immutable, and can be pickled.

    Ratios, Fisher's z and logits are on the analysis scale here, and are back-transformed in
    summaries, plots and reports. With one study, the heterogeneity figures are NaN.

    Attributes:
        estimate: The pooled effect.
        se: Its standard error.
        ci_low: The lower confidence limit.
        ci_high: The upper confidence limit.
        p_value: The two-sided p-value for an effect of zero.
        k: The number of rows pooled.
        tau2: The variance between studies; 0 in a common-effect model.
        i2: I², in percent, from τ² as in metafor. A common effect and `"mh_random"` have it from Q.
        h2: H².
        q: Cochran's Q.
        q_p_value: The p-value of Q.
        pi_low: The lower prediction limit; NaN in a common-effect model.
        pi_high: The upper prediction limit.
        dof: The degrees of freedom of the test: infinite for z, and those of Q for the fiducial.
        notes: What a reader should know about this fit.
        k_filled: The number of studies that `trim_and_fill` added.
    """

    k_filled: int = 0

    @property
    def test(self) -> str:
        """The test, such as `"z"` or `"knha"`."""
        return self._analysis.model.test

    def to_frame(self) -> pd.DataFrame:
        """Return one row, with the same statistics as `pool_by`."""
        return pd.DataFrame([statistics(self)])

    def cumulative(self, order: Hashable | None = None, *, ascending: bool = True) -> pd.DataFrame:
        """Add the studies one at a time. The result is indexed by the study added.

        Args:
            order: The column to sort by, such as `"year"`. Ties, and the default, keep the table's
                order.
            ascending: Whether the smallest value comes first.
        """
        check_flags(ascending=ascending)
        return refits.cumulative(self._analysis, self._studies().order(order, ascending))

    def asymmetry(self) -> AsymmetryTest:
        """Test for small-study effects in the way that suits the measure.

        Where an effect is tied to its SE, the regression is on the study's size. With several rows
        a study, its errors are cluster-robust.
        """
        return small_studies.suited(self._analysis)

    def pet_peese(self) -> "PetPeese":
        """Extrapolate to a study of infinite size (Stanley and Doucouliagos 2014)."""
        from pdes._results.checks import adjusted

        return adjusted.pet_peese(self._analysis)

    def selection(
        self, steps: float | Sequence[float] = (0.025,), *, side: Side | None = None
    ) -> "Selection":
        """Fit a model in which a study's p-value decides its chance of appearing.

        Args:
            steps: The one-sided p-values at which that chance changes.
            side: The side of no effect on which significant results are favoured: `"right"` for
                positive effects. The default is that of the pooled effect.
        """
        from pdes._results.checks import adjusted

        return adjusted.selection_model(self._analysis, steps, side)

    def bayes(
        self, *, tau_scale: float | None = None, prior_mean: float = 0, prior_sd: float = np.inf
    ) -> "Bayes":
        """Fit the Bayesian random-effects model, by integration and with no sampling.

        Args:
            tau_scale: The scale of the half-normal prior of τ. It is 0.5 for measures with no unit,
                and must be given for others.
            prior_mean: The mean of the normal prior of the effect, on the analysis scale.
            prior_sd: Its SD. By default the prior is flat.
        """
        from pdes._results.checks.bayes import fit_bayes

        return fit_bayes(self._analysis, tau_scale, prior_mean, prior_sd)

    def absolute(self, risk: float, *, ratio: Ratio | None = None) -> "Absolute":
        """Turn a ratio into risks and a number needed to treat.

        Args:
            risk: The risk without treatment, such as 0.05.
            ratio: What kind of ratio was pooled, if the table does not say.
        """
        from pdes._results.checks.absolute import absolute

        return absolute(self._analysis, risk, ratio)

    def egger(self) -> AsymmetryTest:
        """Egger's test: the slope of effect on SE, by least squares with weights 1/variance."""
        return small_studies.egger(self._analysis)

    def begg(self) -> AsymmetryTest:
        """Begg and Mazumdar's test: the rank correlation of standardized effect and variance."""
        return small_studies.begg(self._analysis)

    def trim_and_fill(self, *, side: Side | None = None) -> "Fit":
        """Refit with mirror images of the most extreme studies (Duval and Tweedie's L₀).

        Args:
            side: Where studies are missing, `"left"` or `"right"`. The default is the side away
                from which small studies lean.
        """
        return make_fit(small_studies.filled(self._analysis, side), Fit)

    def forest(
        self,
        *,
        kind: ForestKind = "studies",
        ax: "Axes | None" = None,
        **options: Unpack[ForestOptions],
    ) -> "Figure":
        """Return a forest plot. An interval beyond `xlim` gets an arrow.

        Args:
            kind: `"studies"`, or the `"leave_one_out"` or `"cumulative"` analysis, whose order is
                that of `sort`.
            ax: A matplotlib Axes to draw in.
        """
        check_choice("kind", kind, ForestKind)
        return draw(self._forest_of(kind, layout_of(options)), ax)

    def _forest_of(self, kind: ForestKind, layout: Layout) -> Forest:
        analysis = self._analysis
        if kind == "studies":
            return forests.of_fit(self, analysis, layout)
        order = layout.order(analysis.studies, analysis.percent)
        if kind == "cumulative":
            first, frame = "Study added", refits.cumulative(analysis, order)
        else:
            first, frame = "Study left out", refits.leave_one_out(analysis)
            if refits.units_of(analysis, None).column is not None:
                if layout.data_columns or layout.risk_of_bias or layout.sort is not None:
                    raise InputError("Whole studies are left out, so rows give no data or order.")
                return forests.of_refits(self, analysis, frame, first, layout)
            frame = frame.iloc[order]
        return forests.of_refits(self, analysis, frame, first, layout, order)

    def funnel(self, *, contours: bool = True, ax: "Axes | None" = None) -> "Figure":
        """Return a funnel plot. On the result of `trim_and_fill`, filled studies are open circles.

        Args:
            contours: Whether to shade the regions of significance about no effect.
            ax: A matplotlib Axes to draw in.
        """
        check_flags(contours=contours)
        return draw(small_studies.funnel_of(self._analysis, contours), ax)

    def orchard(self, *, ax: "Axes | None" = None) -> "Figure":
        """Return the effects, sized by precision, with the confidence and prediction intervals."""
        return draw(self._orchard(), ax)

    def _orchard(self) -> Orchard:
        return orchards.of_fits({"All effects": self._analysis})

    def _summary(self) -> Summary:
        title = f"{model_name(self._analysis)}, {size_text(self._analysis)}"
        return Summary(title, facts.fit_facts(self, self._analysis))

    def _numbers(self) -> dict[str, Any]:
        more = {"tau2_ci": self.tau2_ci, "weights": self.weights}
        return super()._numbers() | more

    def _sentence(self) -> str:
        return f"{facts.fit_sentence(self, self._analysis)}."

    def _layout(self, options: ForestOptions) -> Layout:
        return replace(layout_of(options), arm_data=True)

    def _forest(self, layout: Layout) -> Forest:
        return forests.of_fit(self, self._analysis, layout)

    def _sections(self, layout: Layout) -> list[Section]:
        forest = partial(self._forest, layout)
        return sections.of_fit(self, self._analysis, forest, self._orchard, layout)

    def _check(self, name: str) -> Callable[..., Any] | None:
        further = {"multiverse": self._multiverse, "funnel": self._funnel_section}
        return further.get(name) or super()._check(name)

    def _multiverse(self) -> Result:
        from pdes._models.multiverses.choices import around, rows_of_fit
        from pdes._results.multiverse import fit_multiverse

        studies, asked = self._analysis.studies, self._analysis.specification
        if studies.filled:
            raise InputError("It needs the studies as they were, before trim and fill.")
        frame = rows_of_fit(studies.table.frame, asked)
        if asked.effects is not None:
            # The table is the one with the effects, which are not to be computed or reversed again.
            asked = replace(asked, effects=None, roles={**asked.roles, "columns": None})
        multiverse = around(asked)
        if not _reads_again(frame, self._analysis):
            raise InputError("This stored fit does not say which rows and columns it read.")
        return fit_multiverse(admit(frame, multiverse))

    def _as_section(self) -> Section:
        """A fit that another includes is its trim and fill, and has the same model."""
        methods = [say("Trim and fill used the L₀ estimator", "Duval 2000")]
        return replace(super()._as_section(), heading="Trim and fill", methods=methods)

    def _funnel_section(self) -> Section:
        return Section("Funnel plot", figure=small_studies.funnel_of(self._analysis))

    def _quantities(self) -> dict[str, dict[str, Any]]:
        return {"": quantities(self)}


def _reads_again(frame: pd.DataFrame, analysis: Analysis) -> bool:
    """Whether its specification finds the same studies. Formats 1 and 2 stored less of one."""
    setup, studies = admit(frame, analysis.specification), analysis.studies
    again = setup.analysis(setup.studies()).studies
    return again.labels == studies.labels and np.allclose(
        [again.data.effect, again.data.variance],
        [studies.data.effect, studies.data.variance],
        atol=0,
        equal_nan=True,
    )


def make_fit(analysis: Analysis, kind: type[Kind], **further: Any) -> Kind:
    """Return an analysis as a result of some kind, with that kind's `further` fields."""
    pooled, filled = analysis.pooled, analysis.studies.filled
    notes = notes_of(analysis, np.array([pooled.dof]))
    return kind(**vars(pooled), notes=notes, k_filled=filled, _analysis=analysis, **further)


def statistics(fit: Pooled) -> dict[str, Any]:
    """Return the statistics that `pool_by` gives."""
    return {name: getattr(fit, name) for name in STATISTICS}


def quantities(fit: Fit, **further: float) -> dict[str, Any]:
    """Return a fit's column of the workbook's summary."""
    studies, numbers = underlying(fit).studies, scalars(numbers_of(fit))
    # The methods say this, and the sheet's rows keep their places.
    del numbers["direction"]
    numbers |= dict(zip(("tau2_ci_low", "tau2_ci_high"), fit.tau2_ci, strict=True))
    if studies.scale.analysis_name:
        names = (
            f"{n}, back-transformed" for n in ("estimate", "ci_low", "ci_high", "pi_low", "pi_high")
        )
        numbers |= dict(zip(names, facts.shown_ends(fit, studies), strict=True))
    return heterogeneity.followed_by(numbers | further, heterogeneity.quantities(numbers_of(fit)))


def layout_of(options: ForestOptions) -> Layout:
    """Check the options of a forest plot of studies."""
    check_options(ForestOptions, options)
    fits = as_list(options.get("also"))
    if not all(isinstance(fit, Fit) for fit in fits):
        raise ValueError("also= takes a result of pool(), or a list of them.")
    looks: dict[str, Any] = {**options, "also": list(map(underlying, fits))}
    return Layout(**looks, styled=bool(options))


spell_out_options(Fit)
