"""Effect sizes from means."""

from collections.abc import Hashable
from functools import partial
from numbers import Real

import pandas as pd

from pdes._accessor.base import Bound
from pdes._columns import forms
from pdes._columns.problems import InputError
from pdes._columns.table import ColumnMap
from pdes._effects import means, repeated
from pdes._measures.request import Request, Reverse
from pdes._options import (
    CrossoverDof,
    CrossoverScale,
    Errors,
    Interval,
    Standardizer,
    Variance,
    check_choice,
    check_flags,
    check_number,
)


def _measure(name: str, unbiased: bool) -> str:
    return name if unbiased else f"{name}_uncorrected"


def _assumed(r: float | None) -> float | None:
    if r is not None and not (isinstance(r, Real) and -1 < r < 1):
        raise InputError(f"r={r!r} must be a number strictly between -1 and 1.")
    return r


class MeanMethods(Bound):
    """Effect sizes from means."""

    def hedges(
        self,
        *,
        ci: Interval = "exact",
        variance: Variance = "large_sample",
        unbiased: bool = True,
        as_published: bool = False,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """Hedges' g, from `mean1 sd1 n1 mean2 sd2 n2`.

        g = J(f)·(m₁ − m₂)/s, with s the pooled SD on f = n₁ + n₂ − 2 (Hedges 1981). It adds `dof`.

        Args:
            ci: The interval. `"exact"` inverts the noncentral t; the others are those of Wu, Jiang
                and Wei (2006).
            variance: The formula for the variance. The default is metafor's.
            unbiased: Whether to apply J. Without it the effect is Cohen's d.
            as_published: Whether to reproduce the variance and the limits that Aoki (2020) prints.

        Examples:
            >>> import pdes
            >>> stroke = pdes.datasets.load("stroke")
            >>> stroke.es.hedges()[["study", "effect", "ci_low", "ci_high"]].head(1).round(3)
                   study  effect  ci_low  ci_high
            0  Edinburgh  -0.355   -0.58   -0.132
        """
        check_choice("ci", ci, Interval)
        check_choice("variance", variance, Variance)
        check_flags(unbiased=unbiased, as_published=as_published)
        if as_published and (ci != "exact" or variance not in ("large_sample", "exact")):
            raise ValueError("as_published=True sets both ci and variance to 'exact'.")
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(
            forms.STANDARDIZED,
            means.hedges,
            "hedges_g" if unbiased else "cohens_d",
            ci=ci,
            variance="exact" if as_published else variance,
            unbiased=unbiased,
            as_published=as_published,
        )

    def welch_e(
        self,
        *,
        unbiased: bool = True,
        as_published: bool = False,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """Aoki's (2020) e, which does not assume equal variances. The input is as for `hedges`.

        e = J(f)·t·√(1/n₁ + 1/n₂), with Welch's t and f. Under unequal variances its parameter
        depends on n₁/n₂, so studies are strictly comparable only at the same allocation ratio.
        `unbiased` and `as_published` are as in `hedges`.
        """
        check_flags(unbiased=unbiased, as_published=as_published)
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        measure = _measure("welch_e", unbiased)
        return request.run(
            forms.STANDARDIZED, means.welch_e, measure, unbiased=unbiased, as_published=as_published
        )

    def one_sample(
        self,
        *,
        constant: float | Hashable = 0,
        unbiased: bool = True,
        as_published: bool = False,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """Aoki's (2020) c = J(n − 1)·(m − C)/s, from `mean sd n`.

        Args:
            constant: C, as a number or as the name of a column.
            unbiased: Whether to apply J.
            as_published: Whether to reproduce the paper's output, whose interval covers too seldom.
        """
        check_flags(unbiased=unbiased, as_published=as_published)
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        measure = _measure("one_sample_c", unbiased)
        run = partial(request.run, forms.ONE_SAMPLE, means.one_sample, measure)
        if isinstance(constant, Real):
            number = check_number("constant", constant)
            return run(constant=number, unbiased=unbiased, as_published=as_published)
        return run({"constant": constant}, unbiased=unbiased, as_published=as_published)

    def glass(
        self,
        *,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """Glass's Δ = J(n₂ − 1)·(m₁ − m₂)/s₂. The input is as for `hedges`.

        The variance and the noncentral t interval assume equal variances in the population.
        """
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(forms.GLASS, means.glass, "glass_delta")

    def bonett(
        self,
        *,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """Bonett's (2009) J·(m₁ − m₂)/√((s₁² + s₂²)/2), with a normal interval.

        The input is as for `hedges`.
        """
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(forms.STANDARDIZED, means.bonett, "bonett_d")

    def mean_difference(
        self,
        *,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """m₁ − m₂, with variance s₁²/n₁ + s₂²/n₂ and a normal interval.

        The input is as for `hedges`. For Welch's t interval, use `comparable_ci`.
        """
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(forms.TWO_MEANS, means.mean_difference, "mean_difference")

    def response_ratio(
        self,
        *,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """ln(m₁/m₂), with a normal interval. The input is as for `hedges`."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(forms.RESPONSE_RATIO, means.response_ratio, "log_response_ratio")

    def crossover(
        self,
        *,
        scale: CrossoverScale = "independent",
        r: float | None = None,
        dof: CrossoverDof = "design",
        unbiased: bool = True,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The effect of A against B in AB/BA trials (Madeyski and Kitchenham 2018).

        Each row may be in any of three forms. It adds `dof`, `correlation` and `period_effect`.

        1. `n_ab n_ba`, `mean_a_ab sd_a_ab mean_b_ab sd_b_ab` and the same with `_ba`,
           with `sd_diff_ab sd_diff_ba` or `r`.
        2. `t n_ab n_ba`, with `r` for the independent scale.
        3. `mean1 sd1 mean2 sd2 n`, with `sd_diff` or `r`. This ignores the period.

        Args:
            scale: `"independent"` divides by the SD between participants, and pools with `hedges`.
                `"repeated"` divides by the SD within participants. `"raw"` does not divide.
            r: The correlation to assume for rows that report none. Those rows get a note.
            dof: The degrees of freedom on the independent scale: the design's f, which is
                cautious, or Satterthwaite's 2f/(1 + r²).
            unbiased: Whether to apply J.
        """
        check_choice("scale", scale, CrossoverScale)
        check_choice("dof", dof, CrossoverDof)
        check_flags(unbiased=unbiased)
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(
            forms.CROSSOVER,
            repeated.crossover,
            _measure(f"crossover_{scale}", unbiased or scale == "raw"),
            scale=scale,
            dof=dof,
            unbiased=unbiased,
            assumed_r=_assumed(r),
        )

    def paired(
        self,
        *,
        standardizer: Standardizer = "baseline",
        r: float | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The standardized change, post − pre.

        The input is `mean_pre sd_pre mean_post sd_post n`, with `r` or `sd_diff`. The
        noncentral t interval is exact for `"change"`, and approximate for `"baseline"`.

        Args:
            standardizer: Divide by the `"baseline"` SD, or by the SD of the `"change"`.
            r: The correlation to assume for rows that report none. Those rows get a note.
        """
        check_choice("standardizer", standardizer, Standardizer)
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        form = forms.PAIRED if standardizer == "baseline" else forms.PAIRED_CHANGE
        measure = f"paired_{standardizer}"
        return request.run(
            form, repeated.paired, measure, standardizer=standardizer, assumed_r=_assumed(r)
        )
