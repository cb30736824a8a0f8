"""Effect sizes from means."""

from collections.abc import Hashable
from typing import Unpack

import pandas as pd

from pdes._accessor.base import Bound
from pdes._options.effects import EffectKeywords
from pdes._options.values import (
    ChangeStandardizer,
    CrossoverDof,
    CrossoverScale,
    Interval,
    Standardizer,
    Variance,
)


class MeanMethods(Bound):
    """Effect sizes from means."""

    def hedges(
        self,
        *,
        ci: Interval = "exact",
        variance: Variance = "large_sample",
        unbiased: bool = True,
        as_published: bool = False,
        **options: Unpack[EffectKeywords],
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
        return self._computed(
            "hedges",
            options,
            ci=ci,
            variance=variance,
            unbiased=unbiased,
            as_published=as_published,
        )

    def welch_e(
        self,
        *,
        unbiased: bool = True,
        as_published: bool = False,
        **options: Unpack[EffectKeywords],
    ) -> pd.DataFrame:
        """Aoki's (2020) e, which does not assume equal variances. The input is as for `hedges`.

        e = J(f)·t·√(1/n₁ + 1/n₂), with Welch's t and f. Under unequal variances its parameter
        depends on n₁/n₂, so studies are strictly comparable only at the same allocation ratio.
        `unbiased` and `as_published` are as in `hedges`.
        """
        return self._computed("welch_e", options, unbiased=unbiased, as_published=as_published)

    def one_sample(
        self,
        *,
        constant: float | Hashable = 0,
        unbiased: bool = True,
        as_published: bool = False,
        **options: Unpack[EffectKeywords],
    ) -> pd.DataFrame:
        """Aoki's (2020) c = J(n − 1)·(m − C)/s, from `mean sd n`.

        Args:
            constant: C, as a number or as the name of a column.
            unbiased: Whether to apply J.
            as_published: Whether to reproduce the paper's output, whose interval covers too seldom.
        """
        return self._computed(
            "one_sample", options, constant=constant, unbiased=unbiased, as_published=as_published
        )

    def glass(self, **options: Unpack[EffectKeywords]) -> pd.DataFrame:
        """Glass's Δ = J(n₂ − 1)·(m₁ − m₂)/s₂. The input is as for `hedges`.

        The variance and the noncentral t interval assume equal variances in the population.
        """
        return self._computed("glass", options)

    def bonett(self, **options: Unpack[EffectKeywords]) -> pd.DataFrame:
        """Bonett's (2009) J·(m₁ − m₂)/√((s₁² + s₂²)/2), with a normal interval.

        The input is as for `hedges`.
        """
        return self._computed("bonett", options)

    def mean_difference(self, **options: Unpack[EffectKeywords]) -> pd.DataFrame:
        """m₁ − m₂, with variance s₁²/n₁ + s₂²/n₂ and a normal interval.

        The input is as for `hedges`. For Welch's t interval, use `comparable_ci`.
        """
        return self._computed("mean_difference", options)

    def response_ratio(self, **options: Unpack[EffectKeywords]) -> pd.DataFrame:
        """ln(m₁/m₂), with a normal interval. The input is as for `hedges`."""
        return self._computed("response_ratio", options)

    def crossover(
        self,
        *,
        scale: CrossoverScale = "independent",
        r: float | None = None,
        dof: CrossoverDof = "design",
        unbiased: bool = True,
        **options: Unpack[EffectKeywords],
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
        return self._computed("crossover", options, scale=scale, r=r, dof=dof, unbiased=unbiased)

    def paired(
        self,
        *,
        standardizer: Standardizer = "baseline",
        r: float | None = None,
        **options: Unpack[EffectKeywords],
    ) -> pd.DataFrame:
        """The standardized change, post − pre.

        The input is `mean_pre sd_pre mean_post sd_post n`, with `r` or `sd_diff`. The
        noncentral t interval is exact for `"change"`, and approximate for `"baseline"`.

        Args:
            standardizer: Divide by the `"baseline"` SD, or by the SD of the `"change"`.
            r: The correlation to assume for rows that report none. Those rows get a note.
        """
        return self._computed("paired", options, standardizer=standardizer, r=r)

    def controlled_change(
        self,
        *,
        standardizer: ChangeStandardizer = "pooled",
        r: float | None = None,
        **options: Unpack[EffectKeywords],
    ) -> pd.DataFrame:
        """The difference between two groups' changes, post − pre (Morris 2008).

        The input is `n1` with `mean_pre1 sd_pre1 mean_post1 sd_post1` or `mean_change1 sd_change1`,
        and the same with 2. The correlation comes from all three SDs, or from a column `r`.

        Args:
            standardizer: Divide by the `"pooled"` baseline SD, which pools with `hedges`; each
                change by its own baseline SD (`"separate"`); by the SD of the `"change"`; or by
                `"none"`.
            r: The correlation to assume for rows that report none. Those rows get a note.
        """
        return self._computed("controlled_change", options, standardizer=standardizer, r=r)

    def single_mean(self, **options: Unpack[EffectKeywords]) -> pd.DataFrame:
        """One group's mean, with variance s²/n, from `mean sd n`."""
        return self._computed("single_mean", options)

    def variability_ratio(
        self, *, relative: bool = False, **options: Unpack[EffectKeywords]
    ) -> pd.DataFrame:
        """The log ratio of two SDs, corrected for bias. The input is as for `hedges`.

        Args:
            relative: Whether to divide each SD by its mean first, which gives lnCVR and not lnVR.
        """
        return self._computed("variability_ratio", options, relative=relative)
