"""The user's choices for a forest plot."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats, Integers
from pdes._formatting import capital, percent, with_interval
from pdes._measures.scales import Scale
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._options.values import as_list, check_number
from pdes._plots.shapes import Axis, Forest, Line


@dataclass(frozen=True)
class Layout:
    """The values of `ForestOptions`, with each fit of `also` as its analysis."""

    data_columns: Sequence[Hashable] = ()
    sort: Hashable | None = None
    ascending: bool = True
    favours: tuple[str, str] | None = None
    xlim: tuple[float, float] | None = None
    digits: int | None = None
    per: float | None = None
    title: str = ""
    xlabel: str | None = None
    color: Any = None
    prediction: bool = True
    also: Sequence[Analysis] = ()
    risk_of_bias: Sequence[Hashable] = ()
    # Whether to show what each effect was computed from, as a report does.
    arm_data: bool = False
    # Whether the user gave any option.
    styled: bool = False
    # Whether a page adds the checks that a referee will ask for, though none was included.
    usual_checks: bool = True

    def order(self, studies: Studies, weights: Floats) -> Integers:
        """Return the places of the pooled rows, from top to bottom."""
        keys = {"effect": studies.data.effect, "weight": weights}
        if isinstance(self.sort, str) and self.sort in keys:
            return np.argsort(keys[self.sort] * (1 if self.ascending else -1), kind="stable")
        return studies.order(self.sort, self.ascending)

    def factor(self, scale: Scale) -> float:
        """Return what the numbers shown are multiplied by."""
        if self.per is None:
            return 1.0
        if not scale.per_head:
            raise ValueError(
                f"{option('per')} is for proportions, rates and their differences, and not for "
                f"the {scale.title}."
            )
        return float(self.per)

    @property
    def _unit(self) -> str:
        return "" if self.per is None else f" per {self.per:,.10g}"

    def text(self, estimate: float, low: float, high: float, decimals: int) -> str:
        """Return an estimate with its interval; `decimals` is the default."""
        if self.digits is None:
            return with_interval(estimate, low, high, decimals)
        return with_interval(estimate, low, high, self.digits, exactly=True)

    def heading(self, scale: Scale, level: float | None) -> str:
        """Return the title of that column."""
        return f"{scale.short}{self._unit} [{'' if level is None else percent(level) + ' '}CI]"

    def axis(self, scale: Scale, reference: float | None, legend: str = "") -> Axis:
        """Return the axis. `reference` is on the analysis scale."""
        log, limits = scale.transform == "log", None
        if self.xlim is not None:
            low = check_number("xlim", self.xlim[0], 0 if log else -np.inf, np.inf, "on the axis")
            limits = low, check_number("xlim", self.xlim[1], low, np.inf, "above the left end")
        title = capital(scale.title) + self._unit + (" (log scale)" if log else "")
        shown = None if reference is None else self.factor(scale) * float(scale.shown(reference))
        return Axis(
            title if self.xlabel is None else str(self.xlabel),
            log,
            null=float(scale.shown(0)) if scale.compares else None,
            reference=shown,
            limits=limits,
            favours=self.favours,
            legend=legend,
        )

    def forest(self, headers: Sequence[str], lines: Sequence[Line], axis: Axis) -> Forest:
        """Return the plot."""
        domains = [str(name) for name in as_list(self.risk_of_bias)]
        return Forest(headers, lines, axis, None, str(self.title or ""), self.color, domains)
