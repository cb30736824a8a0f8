"""The tables that each method takes: their roles, and the rules that their cells must keep."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TypeAlias

import numpy as np

from pdes import _cells as cells
from pdes._arrays import Floats, Mask

Values: TypeAlias = Mapping[str, Floats]


@dataclass(frozen=True)
class Cell:
    """A rule for one column. `broken` must be false at NaN, since missing is not invalid."""

    rule: str
    broken: Callable[[Floats], Mask]
    parse: cells.Parser = cells.number
    whole: bool = False
    unread: str = "is not a number"
    # For a count, the rule without its demand for whole numbers.
    fractional: "Cell | None" = None


@dataclass(frozen=True)
class Rule:
    """A rule across columns. It is reported at the cell of `role`."""

    role: str
    rule: str
    broken: Callable[[Values], Mask]


@dataclass(frozen=True, eq=False)
class Form:
    """A kind of table. It needs the `required` roles, and all of one of the `alternatives`."""

    required: Mapping[str, Cell]
    optional: Mapping[str, Cell] = field(default_factory=dict)
    alternatives: tuple[tuple[str, ...], ...] = ()
    rules: tuple[Rule, ...] = ()
    # Whether a row reads only the first of the alternatives that it has.
    ranked: bool = False

    @property
    def roles(self) -> dict[str, Cell]:
        """Every role, with its rule."""
        return {**self.required, **self.optional}

    def lacking(self, present: set[str]) -> list[str]:
        """Return the fewest roles that would complete the form."""
        gaps = [[role for role in group if role not in present] for group in self.alternatives]
        needed = [role for role in self.required if role not in present]
        return needed + min(gaps, key=len, default=[])


@cache
def with_role(form: Form, role: str, cell: Cell) -> Form:
    """Return the form with one more required role."""
    return replace(form, required={**form.required, role: cell})


@cache
def restricted(form: Form, roles: tuple[str, ...]) -> Form:
    """Return the form with only some of its optional roles."""
    return replace(form, optional={role: form.optional[role] for role in roles})


@cache
def with_fractions(form: Form) -> Form:
    """Return the form with counts that need not be whole, as those of a split control group."""

    def relaxed(roles: Mapping[str, Cell]) -> dict[str, Cell]:
        return {role: cell.fractional or cell for role, cell in roles.items()}

    return replace(form, required=relaxed(form.required), optional=relaxed(form.optional))


def count(least: int) -> Cell:
    """A whole number with a lower bound."""
    return Cell(
        f"must be a whole number, {least} or more",
        lambda x: (x < least) | (np.floor(x) < x) | (x == np.inf),
        whole=True,
        fractional=Cell(
            f"must be {least} or more", lambda x: (x < least) | (x == np.inf), whole=True
        ),
    )


NUMBER = Cell("must be finite", np.isinf)
SPREAD = Cell("must be finite and not negative", lambda x: (x < 0) | (x == np.inf))
POSITIVE = Cell("must be finite and above zero", lambda x: (x <= 0) | (x == np.inf))
CORRELATION = Cell("must lie strictly between -1 and 1", lambda x: np.abs(x) >= 1)
P_VALUE = Cell("must lie between 0 and 1", lambda x: (x < 0) | (x > 1), cells.p_value)
_TRUE_OR_FALSE = "must be true or false"
FLAG = Cell(_TRUE_OR_FALSE, lambda x: np.abs(x * (x - 1)) > 0, cells.flag, unread=_TRUE_OR_FALSE)
_KINDS = "must be SD, SE or CI"
SPREAD_KIND = Cell(_KINDS, np.isinf, cells.spread_kind, unread=_KINDS)
_ANY_SPREAD = replace(SPREAD, parse=cells.spread)
_PARTS = {
    "percent": Cell("must lie between 0 and 100", lambda x: (x < 0) | (x > 100), cells.percentage),
    "share": Cell("must lie between 0 and 1", lambda x: (x < 0) | (x > 1)),
}


def _sample(suffix: str = "", sd: Cell = SPREAD) -> dict[str, Cell]:
    return {f"mean{suffix}": NUMBER, f"sd{suffix}": sd, f"n{suffix}": count(2)}


def _not_all_zero(*roles: str) -> Rule:
    return Rule(
        roles[0],
        f"is zero, as is {' and '.join(roles[1:])}, so the effect is undefined",
        lambda x: np.logical_and.reduce([x[role] == 0 for role in roles]),
    )


def _at_most(role: str, limit: str, words: str = "") -> Rule:
    return Rule(role, f"is more than {words or limit}", lambda x: x[role] > x[limit])


def _between(role: str, low: str, high: str, words: str) -> Rule:
    """A mean lies within the figures that are to give its SD."""

    def broken(x: Values) -> Mask:
        side = role.removeprefix("mean")
        needed = np.isnan(x[f"sd{side}"]) & np.isnan(x[f"se{side}"]) & (x[low] <= x[high])
        outside: Mask = needed & ((x[role] < x[low]) | (x[role] > x[high]))
        return outside

    return Rule(role, f"lies outside its own {words}", broken)


def _events_within(suffix: str) -> Rule:
    return _at_most(f"events{suffix}", f"n{suffix}", "the number of participants")


def _possible_difference(role: str, first: str, second: str) -> Rule:
    def broken(x: Values) -> Mask:
        # Two participants always lie on a line, so the ends are allowed, with room for rounding.
        slack = 1e-9 * (x[first] + x[second])
        low, high = np.abs(x[first] - x[second]) - slack, x[first] + x[second] + slack
        outside: Mask = (x[role] < low) | (x[role] > high)
        return outside

    words = f"is impossible: it must lie between the difference and the sum of {first} and {second}"
    return Rule(role, words, broken)


TWO_MEANS = Form(_sample("1") | _sample("2"))
STANDARDIZED = replace(TWO_MEANS, rules=(_not_all_zero("sd1", "sd2"),))
GLASS = Form(_sample("1") | _sample("2", sd=POSITIVE))
RESPONSE_RATIO = replace(
    TWO_MEANS,
    rules=(
        Rule("mean1", "is zero, so the ratio has no log", lambda x: x["mean1"] == 0),
        Rule("mean2", "is zero, so there is no ratio", lambda x: x["mean2"] == 0),
        Rule(
            "mean1",
            "has the opposite sign to mean2, so the ratio has no log",
            lambda x: np.sign(x["mean1"]) * np.sign(x["mean2"]) < 0,
        ),
    ),
)
ONE_MEAN = Form(_sample())
ONE_SAMPLE = Form(_sample(sd=POSITIVE))

_SEQUENCES = ("ab", "ba")
_CELLS = {
    f"{statistic}_{treatment}_{sequence}": cell
    for sequence in _SEQUENCES
    for treatment in "ab"
    for statistic, cell in (("mean", NUMBER), ("sd", SPREAD))
}
CROSSOVER = Form(
    {},
    {"n_ab": count(2), "n_ba": count(2), **_CELLS, "sd_diff_ab": SPREAD, "sd_diff_ba": SPREAD}
    | {"t": NUMBER, "mean1": NUMBER, "sd1": SPREAD, "mean2": NUMBER, "sd2": SPREAD, "n": count(2)}
    | {"sd_diff": POSITIVE, "r": CORRELATION},
    (("mean1", "sd1", "mean2", "sd2", "n"), ("t", "n_ab", "n_ba"), ("n_ab", "n_ba", *_CELLS)),
    (
        *(_possible_difference(f"sd_diff_{s}", f"sd_a_{s}", f"sd_b_{s}") for s in _SEQUENCES),
        _possible_difference("sd_diff", "sd1", "sd2"),
        _not_all_zero("sd_diff_ab", "sd_diff_ba"),
        _not_all_zero("sd_a_ab", "sd_b_ab", "sd_a_ba", "sd_b_ba"),
        _not_all_zero("sd1", "sd2"),
    ),
)
PAIRED_CHANGE = Form(
    {"mean_pre": NUMBER, "mean_post": NUMBER, "n": count(2)},
    {"sd_pre": SPREAD, "sd_post": SPREAD, "sd_diff": POSITIVE, "r": CORRELATION},
    (("sd_pre", "sd_post"), ("sd_diff",)),
    (_possible_difference("sd_diff", "sd_pre", "sd_post"), _not_all_zero("sd_pre", "sd_post")),
)
PAIRED = replace(
    PAIRED_CHANGE,
    optional={**PAIRED_CHANGE.optional, "sd_pre": POSITIVE},
    alternatives=(("sd_pre",),),
)

TWO_COUNTS = Form(
    {"events1": count(0), "n1": count(1), "events2": count(0), "n2": count(1)},
    rules=(_events_within("1"), _events_within("2")),
)
FOUR_CELLS = Form(
    dict.fromkeys(("events1", "nonevents1", "events2", "nonevents2"), count(0)),
    rules=(_not_all_zero("events1", "nonevents1"), _not_all_zero("events2", "nonevents2")),
)


def _as_parts(*suffixes: str) -> tuple[Form, ...]:
    """The forms in which each group's events are a percentage, or a share, of its size."""
    sizes = {f"n{suffix}": count(1) for suffix in suffixes}
    return tuple(
        Form({part + suffix: cell for suffix in suffixes} | sizes) for part, cell in _PARTS.items()
    )


COUNTS = (TWO_COUNTS, FOUR_CELLS, *_as_parts("1", "2"))
ONE_COUNT = Form({"events": count(0), "n": count(1)}, rules=(_events_within(""),))
ONE_CORRELATION = Form({"r": CORRELATION, "n": count(4)})
TWO_CORRELATIONS = Form({"r1": CORRELATION, "n1": count(4), "r2": CORRELATION, "n2": count(4)})


def _reported(value: Cell) -> Form:
    return Form(
        {"estimate": value},
        {"std_error": POSITIVE, "lower": value, "upper": value, "p": P_VALUE},
        (("std_error",), ("lower", "upper"), ("p",)),
        (
            Rule("lower", "must be below the upper limit", lambda x: x["lower"] >= x["upper"]),
            Rule(
                "estimate",
                "lies outside its own interval",
                lambda x: (x["estimate"] < x["lower"]) | (x["estimate"] > x["upper"]),
            ),
        ),
        ranked=True,
    )


REPORTED, REPORTED_RATIO = _reported(NUMBER), _reported(POSITIVE)
EFFECTS = Form(
    {"effect": NUMBER},
    {"variance": POSITIVE, "se": POSITIVE},
    (("variance",), ("se",)),
    ranked=True,
)

_SPREADS = {"sd": SPREAD, "se": SPREAD, "spread": _ANY_SPREAD}
ARM = {
    "n": count(1),
    "mean": NUMBER,
    **_SPREADS,
    **dict.fromkeys(("lower", "upper", "min", "q1", "median", "q3", "max"), NUMBER),
}
SUFFIXES = ("1", "2", "")
_ASCENDING = ("min", "q1", "median", "q3", "max")
SUMMARIES = Form(
    {},
    {role + suffix: cell for suffix in SUFFIXES for role, cell in ARM.items()}
    | {"t": NUMBER, "p": P_VALUE, "spread_type": SPREAD_KIND},
    rules=tuple(
        _at_most(low + suffix, high + suffix, f"the {high} of its group")
        for suffix in SUFFIXES
        for low, high in (
            ("lower", "upper"),
            *((low, high) for i, low in enumerate(_ASCENDING) for high in _ASCENDING[i + 1 :]),
        )
    )
    + tuple(
        _between(f"mean{suffix}", low + suffix, high + suffix, words)
        for suffix in SUFFIXES
        for low, high, words in (("lower", "upper", "interval"), ("min", "max", "range"))
    ),
)


def _summaries(*suffixes: str) -> Form:
    """The summaries of some groups, which need their sizes and a centre."""
    roles = tuple(role + suffix for suffix in suffixes for role in ARM)
    roles += ("spread_type",)
    sizes = {f"n{suffix}": count(1) for suffix in suffixes}
    centres = tuple(tuple(c + suffix for suffix in suffixes) for c in ("mean", "median"))
    return replace(restricted(SUMMARIES, roles), required=sizes, alternatives=centres)


GROUP_SUMMARIES, ONE_SUMMARY = _summaries("1", "2"), _summaries("")


_SOURCES_OF_AN_SD = (
    ("sd",),
    ("se",),
    ("spread",),
    ("lower", "upper"),
    ("q1", "q3"),
    ("min", "max"),
)


def are_summaries(roles: set[str], suffixes: Sequence[str]) -> bool:
    """Whether each group has its size, a centre, and something that gives its SD."""
    return all(
        f"n{suffix}" in roles
        and {f"mean{suffix}", f"median{suffix}"} & roles
        and any({stem + suffix for stem in stems} <= roles for stems in _SOURCES_OF_AN_SD)
        for suffix in suffixes
    )


def _measured(time: str) -> dict[str, Cell]:
    """Both groups' means at one time, with a spread of any kind."""
    statistics = {"mean": NUMBER} | _SPREADS
    return {f"{name}_{time}{side}": cell for side in "12" for name, cell in statistics.items()}


def _with_spread(time: str, *others: str) -> tuple[tuple[str, ...], ...]:
    """The sets of columns that give both groups' means and SDs at one time."""
    means = (f"mean_{time}1", f"mean_{time}2", *others)
    sds, ses, spreads = ((*means, f"{name}_{time}1", f"{name}_{time}2") for name in _SPREADS)
    return sds, ses, (*spreads, "spread_type")


_SIZES = {"n1": count(2), "n2": count(2)}
FINAL_VALUES = Form(_SIZES, _measured("post") | {"spread_type": SPREAD_KIND}, _with_spread("post"))
BEFORE_AND_AFTER = Form(
    _SIZES,
    {**_measured("pre"), **_measured("post"), **_measured("change")}
    | {"spread_type": SPREAD_KIND, "r": CORRELATION},
    (
        *_with_spread("pre", "mean_post1", "mean_post2"),
        *_with_spread("change"),
        ("mean_change1", "mean_change2", "sd_pre1", "sd_pre2"),
        ("mean_pre1", "mean_pre2", "mean_post1", "mean_post2", "sd_change1", "sd_change2"),
    ),
)
MEANS_AND_TOTAL = Form(
    {"mean1": NUMBER, "sd1": SPREAD, "mean2": NUMBER, "sd2": SPREAD, "n": count(4)},
    rules=STANDARDIZED.rules,
)
SD_RATIO = Form({"sd1": POSITIVE, "n1": count(2), "sd2": POSITIVE, "n2": count(2)})
CV_RATIO = Form({"mean1": POSITIVE, "mean2": POSITIVE, **SD_RATIO.required})
ONE_RATE = Form({"events": count(0), "time": POSITIVE})
TWO_RATES = Form({"events1": count(0), "time1": POSITIVE, "events2": count(0), "time2": POSITIVE})
TWO_CELLS = Form(
    dict.fromkeys(("events", "nonevents"), count(0)), rules=(_not_all_zero("events", "nonevents"),)
)
ONE_RISK = (ONE_COUNT, TWO_CELLS, *_as_parts(""))
PARTS = frozenset(part + suffix for part in _PARTS for suffix in SUFFIXES)
NONEVENTS = frozenset({"nonevents", "nonevents1", "nonevents2"})
PARTIAL_CORRELATION = Form({"t": NUMBER, "dof": POSITIVE})
SCORE = Form({"oe": NUMBER, "oe_variance": POSITIVE})
_SIGN = "must be 1 or -1"
_EXACT_P = Cell("must lie strictly between 0 and 1", lambda x: (x <= 0) | (x >= 1), cells.p_value)
# A test or a standardized difference of two independent groups, the best first.
STATISTICS = {
    role: Form(
        {role: cell},
        {"n1": count(1), "n2": count(1), "n": count(3), "mean1": NUMBER, "mean2": NUMBER}
        | {"sign": Cell(_SIGN, lambda x: np.abs(np.abs(x) - 1) > 0, cells.sign, unread=_SIGN)},
        (("n1", "n2"), ("n",)),
    )
    for role, cell in (
        *(("t", NUMBER), ("d", NUMBER), ("g", NUMBER)),
        *(("f_statistic", SPREAD), ("p", _EXACT_P)),
    )
}
# A test of two groups' changes, which gives the SD that they lack.
TESTS_OF_CHANGE = {
    role: Form(
        {role: STATISTICS[role].required[role], "mean_change1": NUMBER, "mean_change2": NUMBER}
        | _SIZES,
        {"r": CORRELATION},
    )
    for role in ("t", "f_statistic", "p")
}
# They say which design a test is of. `f_dof` is the numerator's, of an F.
DEGREES = Form({}, {"dof": POSITIVE, "f_dof": POSITIVE})
CLUSTERS = Form(
    {},
    {
        "cluster_size": Cell("must be 1 or more", lambda x: (x < 1) | (x == np.inf)),
        "icc": Cell("must lie between 0 and 1", lambda x: (x < 0) | (x > 1)),
    },
)
DIAGNOSTIC = Form(dict.fromkeys(("tp", "fp", "fn", "tn"), count(0)))
# Beside one of these, an `r` is the correlation between two measurements.
REPEATED = tuple(f"mean_{time}{side}" for time in ("pre", "post", "change") for side in ("", "1"))
# Roles whose cells are words.
TEXTS = ("spread_type", "design", "sign")
# The forms that a table may be nearest to, the likeliest first.
NAMED = {
    "two groups' means": TWO_MEANS,
    "two groups' events": TWO_COUNTS,
    "effects with their variances": EFFECTS,
    "estimates as reported": REPORTED,
    "correlations": ONE_CORRELATION,
    "proportions": ONE_COUNT,
    "one group before and after": PAIRED_CHANGE,
    "two groups before and after": BEFORE_AND_AFTER,
    "a crossover trial": CROSSOVER,
    "single means": ONE_MEAN,
}
ROLES_IN_BRIEF = (
    "mean1 sd1 n1 mean2 sd2 n2; events1 n1 events2 n2; events1 nonevents1 events2 "
    "nonevents2; effect se; estimate lower upper, or estimate interval; r n; events n; "
    "percent n; events time."
)
_OTHERS = (SUMMARIES, FOUR_CELLS, TWO_CELLS, DIAGNOSTIC, ONE_RATE, TWO_RATES, PARTIAL_CORRELATION)
SHARED = (*NAMED.values(), *_OTHERS, *STATISTICS.values(), SCORE, CLUSTERS, DEGREES)
