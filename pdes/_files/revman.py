"""Exports of RevMan 5 and RevMan Web: several analyses, with 0 for "does not apply"."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pdes._columns.problems import InputError, counted, listing
from pdes._columns.spellings import squash
from pdes._columns.table import ANALYSIS, Column

# RevMan's own choices, as the names of our method and of our pooling method.
MEASURE, METHOD = "revman_measure", "revman_method"

_FIVE = {"comparisonnumber", "outcomenumber", "subgroupnumber", "name", "datatype"}
_WEB = {"analysisgroup", "analysisnumber", "analysisname", "study"}
_MEASURES = {
    "OR": "odds_ratio",
    "PETO_OR": "odds_ratio",
    "RR": "risk_ratio",
    "RD": "risk_difference",
    "MD": "mean_difference",
    "SMD": "hedges",
}


def is_export(names: Iterable[str]) -> bool:
    """Whether these are the columns of an export."""
    present = set(map(squash, names))
    return present >= _FIVE or present >= _WEB


class _Export:
    """An export's columns, whatever their case and spacing."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame.rename(columns=squash)
        self.frame = self.frame.loc[:, ~self.frame.columns.duplicated()]

    def __getitem__(self, name: str) -> Column:
        return self.frame[name] if name in self.frame else pd.Series(np.nan, self.frame.index)

    def numbers(self, name: str) -> Column:
        return pd.to_numeric(self[name], errors="coerce")

    def number(self, *names: str) -> Column:
        """Return RevMan's own numbering, such as "1.2"."""
        first, second = (self.numbers(name).map("{:.0f}".format) for name in names)
        return first + "." + second


def studies_of(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Return one row a study, under canonical names."""
    export = _Export(frame)
    result, keep = _five(export, notes) if "datatype" in export.frame else _web(export, notes)
    result = result[keep].dropna(axis="columns", how="all").infer_objects()
    if result.empty:
        raise InputError("The RevMan export has no study rows.")
    notes.append(
        f"This is a RevMan export, with the analyses {listing(result[ANALYSIS].unique())}. "
        "Zeros in cells that do not apply were read as missing."
    )
    return result


def _titled(number: Column, name: Column) -> Column:
    """Return "1.2 Deaths", or "1.2" for an analysis with no name."""
    titles = [
        n if pd.isna(words) else f"{n} {words}" for n, words in zip(number, name, strict=True)
    ]
    return pd.Series(titles, number.index)


def _five(export: _Export, notes: list[str]) -> tuple[pd.DataFrame, Column]:
    number, subgroup = (
        export.number("comparisonnumber", "outcomenumber"),
        export.numbers("subgroupnumber"),
    )
    opens_subgroup = (subgroup > 0) & ~pd.concat([number, subgroup], axis=1).duplicated()
    is_outcome = export["datatype"].notna() & (subgroup == 0)
    heading = (export.numbers("outcomenumber") == 0) | export["datatype"].notna() | opens_subgroup
    notes.append(f"Skipped RevMan's heading and total rows: {listing(heading.index[heading], 20)}.")

    def of_outcome(name: str) -> Column:
        return export[name].where(is_outcome).groupby(number).transform("first").astype(object)

    found: dict[str, Any] = {
        ANALYSIS: _titled(number, of_outcome("name")),
        "subgroup": export["name"]
        .where(opens_subgroup)
        .groupby([number, subgroup])
        .transform("first"),
        "study": export["name"],
        "year": export["yearofstudy"],
    }
    kind = of_outcome("datatype")
    sides = {side: {s: f"{s}{side}" for s in ("events", "mean", "sd", "total")} for side in "12"}
    found |= _arms(export, sides, binary=kind == "DIC", continuous=kind == "CON")

    generic = kind.notna() & ~kind.isin(["DIC", "CON"]) & (export.numbers("se") > 0)
    estimate, low, high = (export.numbers(name) for name in ("effectestimate", "cistart", "ciend"))
    # RevMan prints a ratio beside the SE of its log. Only the interval shows which this is.
    ratio = (low > 0) & (
        np.sqrt((low * high).abs()).sub(estimate).abs() < ((low + high) / 2 - estimate).abs()
    )
    found |= _generic(estimate, export.numbers("se"), generic, ratio, number)
    found[MEASURE] = found[MEASURE].where(generic, of_outcome("effectmeasure").map(_MEASURES))

    fixed = np.where(of_outcome("statisticalmethod") == "MH", "mh", "common")
    model = of_outcome("analysismodel").map(lambda name: str(name).casefold())
    found[METHOD] = pd.Series(np.where(model == "random", "dl", fixed), model.index).where(
        model != "nan"
    )
    if (of_outcome("statisticalmethod") == "PETO").any():
        notes.append("Peto's method is not offered; its analyses get ordinary odds ratios.")
    return pd.DataFrame(found), ~heading


def _web(export: _Export, notes: list[str]) -> tuple[pd.DataFrame, Column]:
    number = export.number("analysisgroup", "analysisnumber")

    def used(*names: str) -> Column:
        nonzero = sum(export.numbers(name).abs() > 0 for name in names)
        return pd.Series(nonzero).groupby(number).transform("any").astype(bool)

    continuous = used("experimentalsd", "controlsd", "experimentalmean", "controlmean")
    binary = ~continuous & (used("experimentalcases", "controlcases") | ~used("givse", "variance"))
    found: dict[str, Any] = {
        ANALYSIS: _titled(number, export["analysisname"]),
        "subgroup": export["subgroup"],
        "study": export["study"],
        "year": export["studyyear"],
    }
    words = {"events": "cases", "mean": "mean", "sd": "sd", "total": "n"}
    sides = {
        side: {statistic: group + word for statistic, word in words.items()}
        for side, group in (("1", "experimental"), ("2", "control"))
    }
    found |= _arms(export, sides, binary=binary, continuous=continuous)

    by_variance = ~used("givse")
    variance = export.numbers("variance").where(export.numbers("variance") > 0)
    effect = export.numbers("givmean").where(~by_variance, export.numbers("oe") / variance)
    se = export.numbers("givse").where(~by_variance, variance**-0.5)
    as_ratio = pd.Series(np.exp(effect.clip(upper=700)))
    ratio = by_variance | (as_ratio.sub(export.numbers("mean")).abs() < 1e-4 * as_ratio)
    ratio = ratio.groupby(number).transform("any")
    found |= _generic(
        effect.where(~ratio, as_ratio), se, ~binary & ~continuous & (se > 0), ratio, number
    )

    # A study may be entered once for the total, and again split over subgroups.
    use = export["applicability"]
    whole = (use == "OVERALL_ONLY").groupby([number, export["study"]]).transform("any")
    twice = (use == "SUBGROUP_ONLY") & whole.eq(True)
    if twice.any():
        rows = listing(twice.index[twice], 20)
        notes.append(
            f"Skipped {counted(twice.sum(), 'row')} that split a study by subgroup: {rows}."
        )
    return pd.DataFrame(found), ~twice


def _arms(
    export: _Export, sides: dict[str, dict[str, str]], *, binary: Column, continuous: Column
) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for side, names in sides.items():
        has_people = export.numbers(names["total"]) != 0
        found |= {
            f"events{side}": export[names["events"]].where(binary & has_people),
            f"mean{side}": export[names["mean"]].where(continuous & has_people),
            f"sd{side}": export[names["sd"]].where(continuous & (export.numbers(names["sd"]) != 0)),
            f"n{side}": export[names["total"]].where((binary | continuous) & has_people),
        }
    return found


def _generic(
    estimate: Column, se: Column, rows: Column, ratio: Column, number: Column
) -> dict[str, Column]:
    """Return generic inverse-variance rows as `reported` takes them."""
    is_ratio = ratio[rows].groupby(number).mean().reindex(number).to_numpy() > 0.5
    measure = pd.Series(np.where(is_ratio, "reported_ratio", "reported"), rows.index, dtype=object)
    return {
        "estimate": estimate.where(rows),
        "std_error": se.where(rows),
        MEASURE: measure.where(rows),
    }
