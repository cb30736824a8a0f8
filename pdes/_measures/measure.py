"""What pdes knows of a measure. Code asks these fields, and never a measure's name or title."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from pdes._arrays import Floats, Integers, Mask
from pdes._effects.arms import Arms
from pdes._effects.conversions import Convert, d_as_it_is
from pdes._effects.estimates import Estimates
from pdes._effects.first_group import FirstGroup
from pdes._effects.shared_control import ControlShare
from pdes._measures import families
from pdes._measures.families import Family
from pdes._measures.forms import Form
from pdes._measures.scales import Scale
from pdes._pooling.independent.mantel_haenszel import Rule
from pdes._pooling.independent.subsets import Counting

Formula: TypeAlias = Callable[..., Estimates]
# What the test of asymmetry regresses on: the part of the SE that the sample size gives, for a
# standardized effect or a correlation; the total of the counts; the groups' sizes; or the SE.
BiasTest: TypeAlias = Literal["standardized", "correlation", "counts", "group_sizes", "se"]


@dataclass(frozen=True)
class CountLikelihood:
    """A likelihood of a study's counts. `rows` also marks the studies that say nothing."""

    words: str
    rows: Callable[[Floats], tuple[Floats, Mask]]


@dataclass(frozen=True)
class NoncentralT:
    """The likelihood of a standardized effect. The size in its variance is its dof + `lost_dof`."""

    lost_dof: int = 2
    # The published variance of Aoki's c has n − 1 where the distribution has n.
    one_sample: bool = False


@dataclass(frozen=True)
class Conversion:
    """How a measure's method is called when its effect is to be converted to another's."""

    words: str
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Measure:
    """One value of the column `measure`. The fields after `description` may be left out."""

    name: str
    # The effect method that gives it. Where a method gives several, the first is its default.
    method: str
    family: Family
    # It reads the first of these that a table is in.
    forms: tuple[Form, ...]
    # It takes an array for each role, and `level` and the `options` as keywords.
    formula: Formula
    scale: Scale
    # It completes "The effect size was".
    description: str
    references: tuple[str, ...] = ()
    # The effect options of its method, and the values of them that give this measure.
    options: tuple[str, ...] = ()
    chosen_by: Mapping[str, Any] = field(default_factory=dict)
    extra_columns: tuple[str, ...] = ()
    # The formulas of its variance and its interval; "chosen" where an option sets them.
    variance: str = ""
    interval: str = "normal"
    # What a continuity correction changes.
    corrects: str = "effect and variance"

    # What a table may call effects of its own, for them to stand in for this measure.
    stated_as: tuple[str, ...] = ()
    # For a measure that trials of every design have: the options that give it from the others.
    in_other_designs: Mapping[str, str] = field(default_factory=dict)
    # Whether O − E and V give it.
    from_score: bool = False
    conversion: Conversion | None = None
    to_d: Convert = d_as_it_is
    from_d: Convert = d_as_it_is

    # The covariance rule: the part of its error that comes from a control group.
    control_share: ControlShare | None = None
    # Each arm's value, for a network: it takes the arms, their studies and the continuity.
    of_arms: Callable[[Mapping[str, Floats], Integers, float], Arms] | None = None
    # How a calibration draws its two groups, if it has no noncentral t that allows for their SDs.
    first_group: FirstGroup | None = None
    # Whether models and cautions go back to its counts.
    tallied: bool = False
    mantel_haenszel: Rule | None = None
    likelihood: CountLikelihood | NoncentralT | None = None
    bias_test: BiasTest = "se"

    @property
    def counting(self) -> Counting:
        """What the numerics need to know of its counts."""
        has_likelihood = self.likelihood is not None
        return Counting(
            self.name, self.family.timed, self.scale.tied, has_likelihood, self.mantel_haenszel
        )

    @property
    def is_noncentral(self) -> bool:
        """Whether it is a multiple of a noncentral t."""
        return isinstance(self.likelihood, NoncentralT)

    @property
    def is_ready_made(self) -> bool:
        """Whether the table held it, so that pdes does not know what it is."""
        return self.family in (families.GIVEN_EFFECT, families.REPORTED_ESTIMATE)


def with_uncorrected(measure: Measure) -> list[Measure]:
    """Return a standardized measure, and the same without its correction for bias."""
    uncorrected = replace(
        measure,
        name=f"{measure.name}_uncorrected",
        description=f"{measure.description}, not corrected for small-sample bias",
        chosen_by={**measure.chosen_by, "unbiased": False},
    )
    return [replace(measure, chosen_by={**measure.chosen_by, "unbiased": True}), uncorrected]
