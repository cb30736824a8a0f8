"""Likely extraction mistakes. Each check yields findings; none changes the table."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from pdes._advice import option
from pdes._arrays import Floats, Integers, Mask
from pdes._columns.headers.text import squash
from pdes._columns.inputs.recognition import counts_form, effect_positions, with_totals
from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._columns.inputs.validation import Inputs, read_inputs, validate
from pdes._columns.roles import checked_map, only_roles
from pdes._columns.rows.groups import group_rows
from pdes._columns.table import Columns
from pdes._effects import counts, means
from pdes._formatting import name_text
from pdes._measures import forms
from pdes._measures.catalog import KNOWN_ROLES
from pdes._options.values import ColumnMap, as_list
from pdes._preparation.completion import read_summaries
from pdes._problems import InputError, listing

SAME_STUDY = "the same study"
_LARGE_SMD = 3
_LARGE_ODDS_RATIO = 100
_SD_RATIO = 3
_SKEW = 0.33
_FIELDS = ["row", "study", "check", "reason", "look_at"]
# The first that fits is read. Repeated measures have `r n` too, so they come before correlations.
_OTHER_FORMS = (
    forms.BEFORE_AND_AFTER,
    *forms.ONE_RISK,
    forms.CROSSOVER,
    forms.PAIRED,
    forms.ONE_CORRELATION,
    forms.REPORTED,
    forms.TWO_RATES,
    forms.ONE_RATE,
    forms.SCORE,
    forms.PARTIAL_CORRELATION,
)


class Finding(NamedTuple):
    """One line of the result, for the row at `position`."""

    position: int
    check: str
    reason: str
    look_at: str


@dataclass(frozen=True)
class _Sheet:
    """The numbers of a table by role, and the analysis that each row belongs to."""

    table: Columns
    values: dict[str, Floats]
    positions: dict[str, int]
    suffixes: list[str]
    analysis: Integers

    def has(self, *roles: str) -> bool:
        return all(role in self.positions for role in roles)

    def names(self, *roles: str) -> str:
        return ", ".join(self.table.names[self.positions[r]] for r in roles if r in self.positions)

    def groups(self, columns: list[Any]) -> Iterator[tuple[int, str, Integers]]:
        """Yield each row that repeats another in these columns, with words for the others."""
        frame = pd.DataFrame(dict(enumerate([self.analysis, *columns])))
        frame = frame[frame.duplicated(keep=False)]
        for _, group in frame.groupby(list(frame.columns), dropna=False, sort=False):
            members = group.index.to_numpy()
            for member in members:
                others = [str(self.table.frame.index[m]) for m in members[:6] if m != member][:5]
                more = " and others" if len(members) > 6 else ""
                yield member, f"row {', '.join(others)}{more}", members


def check(
    table: Columns,
    label: Hashable | None,
    by: object,
    given: ColumnMap,
    others: Iterable[Finding] = (),
) -> pd.DataFrame:
    """Return one row a finding, in the table's order."""
    frame = table.frame
    named = checked_map(given, KNOWN_ROLES)
    summaries, suffixes = read_summaries(table, only_roles(named, forms.SUMMARIES.roles), "coerce")
    readings = [summaries, *_other_readings(table, named), *_statistics(table, named)]
    values = dict(summaries.values)
    positions: dict[str, int] = {}
    for inputs in readings:
        read = with_totals({role: inputs.values[role] for role in inputs.positions})
        values |= {role: column for role, column in read.items() if role not in positions}
        positions |= inputs.positions
    if not set(positions) - {"n", "n1", "n2"}:
        # No findings would read as a clean table.
        raise InputError(
            "There is nothing to check: that takes means or counts with their n, or effects. The "
            f"columns are {listing(table.labels)}. Name yours with {option('columns')}."
        )
    keys = [*as_list(by), *([ANALYSIS] if ANALYSIS in table.names else [])]
    analysis = (
        group_rows(table, [*dict.fromkeys(keys)], "by")[0] if keys else np.zeros(len(frame), int)
    )
    sheet = _Sheet(table, values, positions, suffixes, analysis)
    names = table.studies.names(label)

    with np.errstate(all="ignore"):
        findings = [
            *_invalid(readings),
            *_se_as_sd(sheet),
            *_large_effect(sheet),
            *_unequal_sds(sheet),
            *_repeats(sheet, names),
            *_skew(sheet),
            *_mean_outside(sheet),
            *others,
        ]
    findings = sorted(dict.fromkeys(findings), key=lambda finding: finding.position)
    rows = [(frame.index[at], names[at], *words) for at, *words in findings]
    return pd.DataFrame(rows, columns=_FIELDS)


def _other_readings(table: Columns, named: ColumnMap) -> Iterator[Inputs]:
    for form in (counts_form(table, named), *_OTHER_FORMS):
        given = only_roles(named, form.roles)
        if not form.lacking(table.roles.available(form.roles, given)):
            yield read_inputs(table, form, given, "coerce")
            return
    if not table.roles.available(["mean", "mean1", "median", "median1"], named):
        positions = effect_positions(table, only_roles(named, forms.EFFECTS.roles), "")
        if "effect" in positions:
            yield validate(table, forms.EFFECTS, positions, "coerce")


def _statistics(table: Columns, named: ColumnMap) -> Iterator[Inputs]:
    for form in (*forms.STATISTICS.values(), forms.CLUSTERS):
        candidates = table.roles.candidates(form.roles, only_roles(named, form.roles))
        positions = {role: at[0] for role, at in candidates.items() if len(at) == 1}
        required = [positions[role] for role in form.required if role in positions]
        numeric = all(table.evidence.is_numeric(at) for at in required)
        if positions and numeric and not form.lacking(set(positions)) and "p" not in positions:
            yield validate(table, form, positions, "coerce")


def _rows(marked: Mask) -> list[int]:
    return [int(row) for row in np.flatnonzero(marked)]


def _invalid(readings: list[Inputs]) -> Iterator[Finding]:
    for problems in (cells for inputs in readings for cells in inputs.problems):
        for at, (_, column, value, rule) in zip(problems.index, problems.to_numpy(), strict=True):
            yield Finding(at, "invalid", f"{value} {rule}", str(column))


def _hedges_g(x: dict[str, Floats]) -> Floats:
    columns = (x[role] for role in forms.TWO_MEANS.roles)
    return means.hedges(*columns, level=0.95, ci="normal", variance="large_sample").effect


def _robust_z(values: Floats, analysis: Integers, floor: float) -> tuple[Floats, Floats]:
    """Return each value's distance from its analysis's median, plain and in robust SDs."""
    column = pd.Series(np.where(np.isfinite(values), values, np.nan))
    groups = column.groupby(analysis)
    gap = (column - groups.transform("median")).where(groups.transform("count") >= 4)
    spread = 1.4826 * gap.abs().groupby(analysis).transform("median")
    return gap.to_numpy(), (gap / np.maximum(spread, floor)).to_numpy()


def _se_as_sd(sheet: _Sheet) -> Iterator[Finding]:
    """An SD that is far too small beside its partner or the other studies, and right times √n."""
    x, sides = sheet.values, sheet.suffixes
    if not sides or not sheet.has(*(f"sd{side}" for side in sides)):
        return
    log_sd = {side: np.log(x[f"sd{side}"]) for side in sides}
    shift = {side: np.log(x[f"n{side}"]) / 2 for side in sides}
    lone = np.zeros(len(sheet.analysis), dtype=bool)
    for side, other in zip(sides, reversed(sides), strict=True):
        gap = log_sd[other] - log_sd[side]
        # A spread that grows with the mean is ordinary, so the means' own ratio is allowed for.
        allowed = np.clip(np.nan_to_num(np.log(x[f"mean{other}"] / x[f"mean{side}"])), 0, None)
        noise = np.sqrt(sum(1 / (2 * (x[f"n{s}"] - 1)) for s in sides))
        marked = (gap - allowed > np.maximum(0.6 * shift[side], 2.6 * noise)) & np.isfinite(gap)
        marked &= gap - allowed > np.log(2)
        lone |= marked
        for row in _rows(marked):
            sd = x[f"sd{side}"][row]
            reason = (
                f"the SD {sd:g} is far below the other group's {x[f'sd{other}'][row]:g}; "
                f"if it is an SE, the SD is {sd * np.exp(shift[side][row]):.3g}"
            )
            yield Finding(row, "se_as_sd", reason, sheet.names(f"sd{side}"))

    both, needed = (np.mean([*by_side.values()], axis=0) for by_side in (log_sd, shift))
    size = np.log(sum(np.abs(x[f"mean{side}"]) for side in sides) / len(sides))
    # Studies may use different units, so the SD must be low both as it is and beside the mean.
    plain, relative = (_robust_z(v, sheet.analysis, 0.25) for v in (both, both - size))
    gap, z = np.maximum(plain[0], relative[0]), np.minimum(plain[1], relative[1])
    inflated = np.abs(_hedges_g(x)) > 1.5 if len(sides) == 2 else False
    low = ((gap < -0.5 * needed) & (z < -2.5)) | ((gap < -0.4 * needed) & (needed > 1.5) & inflated)
    for row in _rows(low & ~lone):
        reason = "the SDs are far below the other studies', as they would be if they were SEs"
        yield Finding(row, "se_as_sd", reason, sheet.names(*(f"sd{side}" for side in sides)))


def _large_effect(sheet: _Sheet) -> Iterator[Finding]:
    x = sheet.values
    if sheet.has(*forms.TWO_MEANS.roles):
        g = _hedges_g(x)
        for row in _rows(np.abs(g) > _LARGE_SMD):
            reason = (
                f"the means are {abs(g[row]):.1f} SDs apart; check units, decimals and SE or SD"
            )
            yield Finding(row, "large_effect", reason, sheet.names("mean1", "sd1", "mean2", "sd2"))
    if sheet.has(*forms.TWO_COUNTS.roles):
        cells = (x[role] for role in forms.TWO_COUNTS.roles)
        log_ratio = counts.odds_ratio(*cells, level=0.95, continuity=0.5).effect
        for row in _rows(np.abs(log_ratio) > np.log(_LARGE_ODDS_RATIO)):
            reason = (
                f"the odds ratio is {np.exp(log_ratio[row]):.3g}; check events against non-events"
            )
            yield Finding(row, "large_effect", reason, sheet.names("events1", "events2"))


def _unequal_sds(sheet: _Sheet) -> Iterator[Finding]:
    x = sheet.values
    if sheet.has("sd1", "sd2", "n1", "n2"):
        ratio = x["sd1"] / x["sd2"]
        below = scipy.special.fdtr(x["n1"] - 1, x["n2"] - 1, ratio**2)
        fold = np.maximum(ratio, 1 / ratio)
        for row in _rows((fold > _SD_RATIO) & (np.minimum(below, 1 - below) < 0.005)):
            sds = f"{x['sd1'][row]:g} and {x['sd2'][row]:g}"
            reason = f"the SDs are {sds}, more than {_SD_RATIO}-fold apart"
            yield Finding(row, "unequal_sds", reason, sheet.names("sd1", "sd2"))


def _repeats(sheet: _Sheet, names: "pd.Index[Any]") -> Iterator[Finding]:
    numbers = [sheet.values[role] for role in sheet.positions if role in sheet.values]
    filled = np.isfinite(numbers).sum(axis=0) >= min(len(numbers), 3)
    copies = {row: words for row, words, _ in sheet.groups(numbers) if filled[row]}
    for row, words in copies.items():
        yield Finding(
            row, "duplicate", f"the same numbers as {words}", sheet.names(*sheet.positions)
        )

    keys: list[Any] = [[squash(name_text(name)) for name in names]]
    keys += [
        sheet.table.at(i).to_numpy() for i, n in enumerate(sheet.table.names) if squash(n) == "year"
    ]
    for row, words, _ in sheet.groups(keys):
        if row not in copies:
            reason = f"{SAME_STUDY} as {words}; several effects from one study are not independent"
            yield Finding(row, "duplicate", reason, str(names.name or "the index"))

    for roles in (("n2", "mean2", "sd2"), ("n2", "events2")):
        if roles[1] in sheet.positions and set(roles) <= set(sheet.values):
            control = [sheet.values[role] for role in roles]
            # Small counts recur by chance, so they must also share the start of the study's name.
            stems = [np.where(control[0] < 100, [key[:5] for key in keys[0]], "")]
            for row, words, _ in sheet.groups(control + (stems if len(roles) == 2 else [])):
                if row not in copies and np.isfinite([values[row] for values in control]).all():
                    reason = f"the same control group as {words}, so its participants count twice"
                    yield Finding(row, "shared_control", reason, sheet.names(*roles))


def _skew(sheet: _Sheet) -> Iterator[Finding]:
    """A median far from the middle of its quartiles or range, by more than chance allows."""
    for side in sheet.suffixes:
        arm = {role: sheet.values[role + side] for role in forms.ARM}
        n, median = arm["n"], arm["median"]
        chance = {"quartiles": 3.4 / np.sqrt(n), "range": 1.3 / np.log(n + 9) + 3.3 / (n + 1)}
        for words, low, high in (("quartiles", "q1", "q3"), ("range", "min", "max")):
            lean = (arm[low] + arm[high] - 2 * median) / (arm[high] - arm[low])
            for row in _rows(np.abs(lean) > np.maximum(_SKEW, chance[words])):
                reason = (
                    f"the median {median[row]:g} is far from the middle of its {words}, "
                    f"{arm[low][row]:g} to {arm[high][row]:g}; a mean and SD describe this badly"
                )
                roles = (role + side for role in (low, "median", high))
                yield Finding(row, "skew", reason, sheet.names(*roles))


def _mean_outside(sheet: _Sheet) -> Iterator[Finding]:
    for side in sheet.suffixes:
        mean = sheet.values[f"mean{side}"]
        for words, ends in (("interval", ("lower", "upper")), ("range", ("min", "max"))):
            low, high = (sheet.values[end + side] for end in ends)
            for row in _rows((mean < low) | (mean > high)):
                reason = (
                    f"the mean {mean[row]:g} is outside its {words}, {low[row]:g} to {high[row]:g}"
                )
                roles = (role + side for role in ("mean", *ends))
                yield Finding(row, "mean_outside", reason, sheet.names(*roles))
