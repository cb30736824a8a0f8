"""The kinds of study that measures are for. Measures of one family read the same statistics."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    """What a kind of study reports, and how its table is told from others."""

    # The name of the route from its own statistics, as the column `derived` gives it.
    route: str
    # The effect method that such a table gets when none is asked for.
    usual: str = ""
    # The suffixes of the groups whose missing means and SDs are completed first.
    groups: tuple[str, ...] = ()
    # What one arm has, in a network.
    arm_roles: tuple[str, ...] = ()
    # Whether it counts events, and whether it does so in person-time.
    counted: bool = False
    timed: bool = False
    # Whether it is a design of trial whose effects pool with those of parallel groups.
    is_trial: bool = False
    # Whether it compares two independent groups; else "crossover" or "paired", if it is one.
    independent: bool = False
    design: str = ""
    # Whether a row of it may as well be one arm of a trial.
    one_arm: bool = False
    # Any sheet may count or describe its participants, so these give way to all others.
    weak: bool = False
    # The methods that explain its columns better, where a table has theirs too.
    gives_way_to: tuple[str, ...] = ()

    @property
    def of_two_groups(self) -> bool:
        """Whether it takes two groups to be different participants, once or before and after."""
        return self.independent or (self.is_trial and not self.design)


_OF_AN_ARM = ("mean", "sd", "n")

TWO_MEANS = Family("means", "hedges", ("1", "2"), _OF_AN_ARM, is_trial=True, independent=True)
TWO_SPREADS = Family("means", groups=("1", "2"), arm_roles=_OF_AN_ARM, independent=True)
CROSSOVER = Family("a crossover trial", "crossover", is_trial=True, design="crossover")
CONTROLLED_CHANGE = Family("before and after, with a control", "controlled_change", is_trial=True)
PAIRED = Family("before and after", "paired", one_arm=True, design="paired")
TWO_RISKS = Family(
    "counts", "odds_ratio", arm_roles=("events", "n"), counted=True, independent=True
)
# Beside a count of participants, a time is as likely the length of follow-up.
TWO_RATES = Family(
    "counts",
    "rate_ratio",
    arm_roles=("events", "time"),
    counted=True,
    timed=True,
    independent=True,
    gives_way_to=(TWO_RISKS.usual,),
)
# Beside repeated measures, an r is that between the two measurements.
CORRELATION = Family(
    "a correlation",
    "correlation",
    gives_way_to=(TWO_MEANS.usual, CROSSOVER.usual, CONTROLLED_CHANGE.usual, PAIRED.usual),
)
GIVEN_EFFECT = Family("its effect", "given")
REPORTED_ESTIMATE = Family("its estimate", "reported")
ONE_RISK = Family("counts", "proportion", counted=True, one_arm=True, weak=True)
ONE_MEAN = Family("means", "one_sample", ("",), one_arm=True, weak=True)
ONE_RATE = Family(
    "counts",
    "rate",
    counted=True,
    timed=True,
    one_arm=True,
    weak=True,
    gives_way_to=(ONE_RISK.usual,),
)
COEFFICIENT = Family("a coefficient's t", "partial_correlation", weak=True)
COMPARISON = Family("")

# Those with a usual method, in the order in which a table is tried against them.
FAMILIES = (
    *(TWO_MEANS, CROSSOVER, CONTROLLED_CHANGE, PAIRED, TWO_RISKS, TWO_RATES, CORRELATION),
    *(GIVEN_EFFECT, REPORTED_ESTIMATE, ONE_RISK, ONE_MEAN, ONE_RATE, COEFFICIENT),
)
