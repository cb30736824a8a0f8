"""Exports of RevMan 5 and RevMan Web: several analyses, with 0 for "does not apply"."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdes._columns.headers.text import squash
from pdes._columns.inputs.revman_settings import (
    ANALYSIS,
    MEASURE,
    METHOD,
    POOLED_WITH,
    POSSIBLE,
    PRINTED,
    SUBGROUP_ONLY,
)
from pdes._columns.values import Column
from pdes._files.tools.revman_analysis import methods_fitting, pooled_sets, reading_of
from pdes._problems import InputError, counted, listing

_FIVE = {"comparisonnumber", "outcomenumber", "subgroupnumber", "name", "datatype"}
_WEB = {"analysisgroup", "analysisnumber", "study"}
_ALSO_WEB = {"analysisname", "applicability"}
_RESULTS = {"analysisgroup", "analysisnumber", "cistart", "ciend"}
_MEASURES = {
    "OR": "odds_ratio",
    "PETO_OR": "peto",
    "RR": "risk_ratio",
    "RD": "risk_difference",
    "MD": "mean_difference",
    "SMD": "hedges",
}


def is_export(names: Iterable[str]) -> bool:
    """Whether these are the columns of an export."""
    present = set(map(squash, names))
    return present >= _FIVE or (present >= _WEB and bool(present & _ALSO_WEB))


def holds_results(names: Iterable[str]) -> bool:
    """Whether these are the columns of RevMan Web's overall or subgroup estimates."""
    present = set(map(squash, names))
    return present >= _RESULTS and "study" not in present


def refuse_results(names: Iterable[str]) -> None:
    """Refuse a table whose rows are RevMan's pooled results."""
    if holds_results(names):
        raise InputError(
            "This is RevMan's file of overall or subgroup estimates: each row is the pooled result "
            "of an analysis, and not a study. The studies are in the file that ends in "
            "data-rows.csv, in the same folder of the data package."
        )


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


@dataclass(frozen=True)
class _Rows:
    """An export's studies, in one layout for both versions of RevMan."""

    labels: dict[str, Column]
    arms: dict[str, Column]
    # What RevMan printed, and what was entered in place of arms.
    figures: dict[str, Column]
    keep: Column
    # What RevMan 5 says of each row's analysis.
    measure: Column
    method: Column
    swapped: Column


def studies_of(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Return one row a study, under canonical names."""
    export = _Export(frame)
    rows = _five(export, notes) if "datatype" in export.frame else _web(export, notes)
    result = pd.DataFrame(rows.labels | rows.arms)[rows.keep]
    if result.empty:
        raise InputError("The RevMan export has no study rows.")
    with np.errstate(all="ignore"):
        parts = [_analysis(part, rows, notes) for _, part in result.groupby(ANALYSIS, sort=False)]
    result = pd.concat([part.astype(object) for part in parts]).reindex(result.index)
    result[METHOD] = _with_ties_broken(result)
    result = result.dropna(axis="columns", how="all").infer_objects()
    notes.append(
        f"This is a RevMan export, with the analyses {listing(result[ANALYSIS].unique(), 5)}. "
        "Zeros in cells that do not apply were read as missing."
    )
    return result


def _with_ties_broken(result: pd.DataFrame) -> Column:
    """Of methods that fit alike, take the one that the review uses where its weights do tell."""
    possible = result.drop_duplicates(ANALYSIS)[POSSIBLE].dropna()
    used = Counter(possible)
    chosen = {
        cell: max(cell.split(), key=lambda method: used[method]) for cell in used if " " in cell
    }
    return result[METHOD].mask(result[POSSIBLE].isin(chosen), result[POSSIBLE].map(chosen))


def _analysis(part: pd.DataFrame, rows: _Rows, notes: list[str]) -> pd.DataFrame:
    """Return one analysis, with the measure and the model that RevMan used."""
    part, name = part.copy(), part[ANALYSIS].iloc[0]
    numbers = {
        role: pd.to_numeric(column.loc[part.index], errors="coerce").to_numpy(
            float, na_value=np.nan
        )
        for role, column in (rows.arms | rows.figures).items()
    }
    # RevMan prints zeros for an effect that it cannot estimate.
    shown = (numbers["high"] > numbers["low"]) | (np.abs(numbers["printed"]) > 0)
    figures = ["printed", "low", "high"]
    if (rows.figures["high"] > rows.figures["low"]).any():
        # The export does print effects, so whatever was entered for a row with none is stale.
        figures += ["giv", "giv_se", "oe", "oe_variance"]
    numbers |= {role: np.where(shown, numbers[role], np.nan) for role in figures}
    measure, method, swapped = (
        c.loc[part.index[0]] for c in (rows.measure, rows.method, rows.swapped)
    )
    reading = reading_of(numbers, measure, swapped)
    part[["estimate", "std_error", MEASURE, METHOD]] = np.nan
    part[PRINTED] = numbers["printed"]
    weights, subgroups = numbers["weight"], pd.factorize(part["subgroup"])[0]
    if SUBGROUP_ONLY in part:
        weights = np.where(part[SUBGROUP_ONLY], 0, weights)
    sets = pooled_sets(weights, subgroups, shown)
    part[POOLED_WITH] = np.nan if sets is None else [f"set {code + 1}" for code in sets]
    part[POSSIBLE] = np.nan if method else "unknown"
    if reading is None:
        return part

    if reading.swapped:
        notes.append(f"In {name!r}, events and non-events were swapped, as RevMan did.")
        for side in "12":
            part[f"events{side}"] = numbers[f"n{side}"] - numbers[f"events{side}"]
    part[MEASURE] = reading.measure
    if not reading.measure:
        part[list(rows.arms)] = np.nan
        part["estimate"] = np.exp(reading.effect) if reading.log else reading.effect
        part["std_error"] = np.where(
            np.isfinite(reading.variance), np.sqrt(reading.variance), np.nan
        )
        part[MEASURE] = "reported_ratio" if reading.log else "reported"
    if reading.measure == "peto":
        # RevMan has Peto's odds ratio with a common effect only.
        part[POSSIBLE] = np.nan
    if not method and (fitting := methods_fitting(reading, weights, subgroups)):
        method = fitting[0]
        if reading.measure != "peto":
            part[POSSIBLE] = " ".join(fitting)
    if reading.counts is None:
        method = {"mh": "common", "mh_random": "dl"}.get(method, method)
    if reading.measure == "peto" and method in ("", "common"):
        method = "peto"
    part[METHOD] = method or np.nan
    return part


def _titled(number: Column, name: Column) -> Column:
    """Return "1.2 Deaths", or "1.2" for an analysis with no name."""
    titles = [
        n if pd.isna(words) else f"{n} {words}" for n, words in zip(number, name, strict=True)
    ]
    return pd.Series(titles, number.index)


def _figures(export: _Export, **names: str) -> dict[str, Column]:
    roles = ("printed", "low", "high", "weight", "se", "giv", "giv_se", "oe", "oe_variance")
    names = {"low": "cistart", "high": "ciend", "weight": "weight", "oe": "oe"} | names
    return {role: export.numbers(names.get(role, "no such column")) for role in roles}


def _five(export: _Export, notes: list[str]) -> _Rows:
    number = export.number("comparisonnumber", "outcomenumber")
    subgroup = export.numbers("subgroupnumber")
    opens_subgroup = (subgroup > 0) & ~pd.concat([number, subgroup], axis=1).duplicated()
    is_outcome = export["datatype"].notna() & (subgroup == 0)
    heading = (export.numbers("outcomenumber") == 0) | export["datatype"].notna() | opens_subgroup
    notes.append(f"Skipped RevMan's heading and total rows: {listing(heading.index[heading], 20)}.")

    def of_outcome(name: str) -> Column:
        return export[name].where(is_outcome).groupby(number).transform("first").astype(object)

    def says(name: str, *words: str) -> Column:
        return of_outcome(name).map(lambda cell: str(cell).casefold() in words).astype(bool)

    subgroups = export["name"].where(opens_subgroup).groupby([number, subgroup]).transform("first")
    labels = {
        ANALYSIS: _titled(number, of_outcome("name")),
        "subgroup": subgroups,
        "study": export["name"],
        "year": export["yearofstudy"],
    }
    binary, continuous = says("datatype", "dic"), says("datatype", "con")
    sides = {side: {s: f"{s}{side}" for s in ("events", "mean", "sd", "total")} for side in "12"}
    measure = of_outcome("effectmeasure").map(lambda name: _MEASURES.get(name, ""))
    measure = measure.mask(says("statisticalmethod", "peto"), "peto")
    by_counts, random = says("statisticalmethod", "mh"), says("analysismodel", "random")
    method = np.select(
        [of_outcome("analysismodel").isna(), random & by_counts, random, by_counts],
        ["", "mh_random", "dl", "mh"],
        "common",
    )
    return _Rows(
        labels,
        _arms(export, sides, binary=binary, continuous=continuous),
        _figures(export, printed="effectestimate", se="se", oe_variance="var"),
        ~heading,
        measure.where(binary | continuous, "ready-made"),
        pd.Series(method.tolist(), number.index),
        says("swapeventandnonevent", "yes", "true"),
    )


def _web(export: _Export, notes: list[str]) -> _Rows:
    number = export.number("analysisgroup", "analysisnumber")

    def anywhere(marks: Column, *keys: Column) -> Column:
        return marks.groupby([number, *keys]).transform("any").eq(True)

    spreads = ("experimentalsd", "controlsd", "experimentalmean", "controlmean")
    continuous = anywhere(
        pd.concat([export.numbers(n).abs() > 0 for n in spreads], axis=1).any(axis=1)
    )
    labels = {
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
    # A study may be entered once for the total, and again split over subgroups.
    apart = export["applicability"] == "SUBGROUP_ONLY"
    apart &= anywhere(~apart)
    homeless = apart & export["subgroup"].isna()
    if homeless.any():
        rows = listing(homeless.index[homeless], 20)
        notes.append(
            f"Skipped {counted(homeless.sum(), 'row')} for a subgroup with no name: {rows}."
        )
    if (apart & ~homeless).any():
        labels[SUBGROUP_ONLY] = apart
    figures = _figures(
        export, printed="mean", giv="givmean", giv_se="givse", oe_variance="variance"
    )
    if figures["weight"].notna().any():
        # Later exports leave a cell empty where earlier ones wrote 0.
        figures["weight"] = figures["weight"].fillna(0)
    unsaid = pd.Series("", number.index)
    return _Rows(
        labels,
        _arms(export, sides, binary=~continuous, continuous=continuous),
        figures,
        ~homeless,
        unsaid,
        unsaid,
        pd.Series(False, number.index),
    )


def _arms(
    export: _Export, sides: dict[str, dict[str, str]], *, binary: Column, continuous: Column
) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for side, names in sides.items():
        has_people = export.numbers(names["total"]) != 0
        columns |= {
            f"events{side}": export[names["events"]].where(binary & has_people),
            f"mean{side}": export[names["mean"]].where(continuous & has_people),
            f"sd{side}": export[names["sd"]].where(continuous & (export.numbers(names["sd"]) != 0)),
            f"n{side}": export[names["total"]].where((binary | continuous) & has_people),
        }
    return columns
