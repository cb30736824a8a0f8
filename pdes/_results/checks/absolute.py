"""A pooled ratio as risks, and as a number needed to treat."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from pdes._advice import option
from pdes._arrays import Mask
from pdes._columns.headers.words import CONTROL, words_of
from pdes._formatting import alike, decimals_for, estimate_text, percent, rounded
from pdes._models.checks.kept_cautions import on_its_estimate
from pdes._models.inputs.reading import columns_read
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._options.values import Ratio, check_choice, check_number
from pdes._plots.shapes import Axis, Forest, Line
from pdes._problems import InputError, counted, listing
from pdes._reports.description import Sentence, Summary
from pdes._results.base.references import say
from pdes._results.base.result import Result, Settings

_KINDS: dict[str, Ratio] = {
    "odds ratio": "odds",
    "risk ratio": "risk",
    "hazard ratio": "hazard",
    "rate ratio": "hazard",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Absolute(Result):
    """What a ratio means at one risk. Each figure has limits, such as `risk_low` and `risk_high`.

    Attributes:
        control_risk: The risk that was assumed without treatment.
        risk: The risk with it.
        difference: The risk with it, less the risk without.
        nnt: The number to treat for one event more or fewer, as the sign of `difference` says.
            Where the interval holds no effect, `nnt_high` is infinite and `nnt_low` is that of the
            estimate's own direction.
        notes: What a reader should know about these figures.
    """

    control_risk: float
    risk: float
    risk_low: float
    risk_high: float
    difference: float
    difference_low: float
    difference_high: float
    nnt: float
    nnt_low: float
    nnt_high: float
    notes: tuple[str, ...]
    _analysis: Analysis
    _ratio: str
    _reversal_undone: bool = False

    @property
    def direction(self) -> str:
        """Which group is taken from which, and which rows were reversed; empty if neither."""
        words = super().direction
        return words.rpartition(", reversed")[0] if self._reversal_undone else words

    def to_frame(self) -> pd.DataFrame:
        """Return `risk`, `difference` and `nnt`, each with `estimate`, `ci_low` and `ci_high`."""
        rows = {name: self._ends(name) for name in ("risk", "difference", "nnt")}
        return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "ci_low", "ci_high"])

    def _ends(self, name: str) -> list[float]:
        return [getattr(self, name + end) for end in ("", "_low", "_high")]

    def _settings(self) -> Settings:
        return Settings.of(self._analysis)

    def _studies(self) -> Studies:
        return self._analysis.studies

    @property
    def _per(self) -> int:
        return int(max(1000, 10 ** np.ceil(1 - np.log10(self.control_risk))))

    def _needed(self) -> str:
        level = percent(self._analysis.model.level)
        low, high = self.difference_low, self.difference_high

        def one(difference: float) -> str:
            return f"{_people(difference)} for one event {'more' if difference > 0 else 'fewer'}"

        start = one(self.difference) if self.difference else "none, since the risks are equal"
        if low < 0 < high:
            return f"{start} ({level} CI {one(low)}, through no effect, to {one(high)})"
        smaller, larger = sorted((low, high), key=abs)
        return f"{start} ({level} CI {_people(larger)} to {_people(smaller)})"

    def _per_text(self, name: str) -> str:
        return estimate_text(self._per * np.array(self._ends(name)), self._analysis.model.level)

    def _summary(self) -> Summary:
        facts = [
            ("Without treatment", rounded(self._per * self.control_risk, 4)),
            ("With treatment", self._per_text("risk")),
            ("Difference", self._per_text("difference")),
            ("Number needed to treat", self._needed()),
        ]
        return Summary(f"Absolute effect, in events per {self._per:,}", facts)

    def _sentence(self) -> str:
        return (
            f"At a risk of {rounded(self._per * self.control_risk, 4)} per {self._per:,}, the risk "
            f"with treatment is {self._per_text('risk')}, and the number needed to treat is "
            f"{self._needed()}."
        )

    def _methods(self) -> list[Sentence]:
        studies, name = self._studies(), f"{self._ratio} ratio"
        if self._ratio == "hazard" and (
            studies.records[0].family.timed or studies.details.values("ratio") == ["rate ratio"]
        ):
            name = "rate ratio"
        words = f"The pooled {name} and its limits were applied to an assumed risk"
        return [say(f"{words} of {self.control_risk:g}, which was taken as known")]

    def _figure(self) -> Forest:
        control = self._per * self.control_risk
        risk, low, high = self._per * np.array(self._ends("risk"))
        texts = alike([control, risk, low, high], decimals_for(low, high))
        lines = [
            Line("filled", "Without treatment", texts[:1], control, control, control),
            Line("study", "With treatment", ["{} [{}, {}]".format(*texts[1:])], risk, low, high),
        ]
        heading = f"Risk [{percent(self._analysis.model.level)} CI]"
        return Forest(["", heading], lines, Axis(f"Events per {self._per:,}", null=control))


def _people(difference: float) -> str:
    """A number of people is rounded up."""
    return f"{np.ceil(1 / abs(difference) - 1e-9):,.0f}" if difference else "∞"


def _reversed_rows(studies: Studies) -> Mask:
    """Mark the pooled rows that were reversed. Those that trim and fill added have no say."""
    real = studies.rows[: len(studies.rows) - studies.filled]
    return studies.table.output.reversed_rows(studies.prefix)[real]


def _control_is_first(studies: Studies) -> bool:
    """Whether the headers of group 1 name the control, and those of group 2 do not."""
    sides = {role[-1] for name, role in columns_read(studies).items() if CONTROL in words_of(name)}
    return sides == {"1"}


def _kind_of_ratio(studies: Studies, asked: Ratio | None) -> tuple[Ratio, list[str]]:
    """Return the kind of ratio, by its measure, its header or the user's word, with any notes."""
    scale, named = studies.scale, studies.details.values("ratio")
    if asked is not None:
        check_choice("ratio", asked, Ratio)
    if scale.ratio is not None and scale.ratio != "unnamed":
        if asked not in (None, scale.ratio):
            raise InputError(
                f"{option('ratio', asked)} contradicts the table, which has the {scale.title}."
            )
        return scale.ratio, []
    kinds = {_KINDS[name] for name in named if name in _KINDS}
    if asked is None:
        if len(kinds) == 1:
            return kinds.pop(), []
        cause = f"names several kinds of ratio ({listing(named)})"
        raise InputError(
            f"The table {cause if kinds else 'does not name its kind of ratio'}. Give "
            f"{option('ratio', 'risk')}, 'odds' or 'hazard'."
        )
    if kinds <= {asked}:
        return asked, []
    # "RR" is written for a ratio of risks and for one of rates alike.
    if len(kinds) == 1 and (kinds, asked) != ({"risk"}, "hazard"):
        raise InputError(
            f"{option('ratio', asked)} contradicts the table, which has the {named[0]}."
        )
    return asked, [f"The table names {listing(named)}; all were taken as {asked} ratios, as asked."]


def absolute(analysis: Analysis, risk: float, ratio: Ratio | None) -> Absolute:
    """Apply a pooled ratio to a risk."""
    control = check_number("risk", risk, 0, 1, "between 0 and 1: for 5%, give 0.05")
    scale, fit = analysis.studies.scale, analysis.pooled
    if scale.ratio is None:
        raise InputError(
            f"absolute() needs a risk, odds, rate or hazard ratio, and not a {scale.title}."
        )
    kind, notes = _kind_of_ratio(analysis.studies, ratio)
    logs = np.clip([fit.estimate, fit.ci_low, fit.ci_high], -700, 700)
    turned = _reversed_rows(analysis.studies)
    # With the control typed first, reversing is what puts the treatment over it.
    is_undone = bool(turned.all()) and not _control_is_first(analysis.studies)
    if is_undone:
        logs = -logs[[0, 2, 1]]
        notes.append(
            "Every effect was reversed, and that was undone here, since a risk is that of group 1. "
            "If group 1 is the control, swap the groups' columns instead of reversing."
        )
    elif turned.any() and not turned.all():
        notes.append(
            f"The effect was reversed in {counted(int(turned.sum()), 'row')}. The risks are those "
            "of the event, and of group 1, as the other rows have them."
        )
    if kind == "odds":
        risks = scipy.special.expit(scipy.special.logit(control) + logs)
    elif kind == "hazard":
        risks = -np.expm1(np.log1p(-control) * np.exp(logs))
        notes.append(
            "The ratio of rates was taken to hold throughout the time that the risk is for."
        )
    elif (risks := control * np.exp(logs))[0] > 1:
        raise InputError(
            f"At a risk of {control:g}, this risk ratio gives one above 1. Use odds ratios."
        )
    if risks[2] > 1:
        notes.append("The upper limit of the risk was cut to 1.")
    risks = np.where(logs == 0, control, np.minimum(risks, 1))
    gaps = risks - control
    with np.errstate(divide="ignore"):
        nnt, *ends = 1 / np.abs(gaps)
    ends = [ends[int(gaps[0] > 0)], np.inf] if gaps[1] < 0 < gaps[2] else sorted(ends)
    if fit.pi_low < 0 < fit.pi_high and not gaps[1] < 0 < gaps[2]:
        notes.append("This is the mean effect. In a new setting it could go either way.")
    notes += on_its_estimate(analysis)
    names = [name + end for name in ("risk", "difference", "nnt") for end in ("", "_low", "_high")]
    numbers = dict(zip(names, np.r_[risks, gaps, nnt, ends].tolist(), strict=True))
    return Absolute(
        control_risk=control,
        **numbers,
        notes=tuple(notes),
        _analysis=analysis,
        _ratio=kind,
        _reversal_undone=is_undone,
    )
