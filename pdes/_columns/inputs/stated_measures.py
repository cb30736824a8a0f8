"""What a table says, in its own words, of the measure that its effects are on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Integers, Mask
from pdes._columns.evidence import SAMPLE
from pdes._columns.headers.words import LOGS, names_a_ratio, split, words_of
from pdes._columns.table import Columns
from pdes._measures.catalog import MEASURES
from pdes._measures.measure import Measure

_KINDS = {
    word: kind
    for kind, words in {
        "odds ratio": "or aor por peto",
        "risk ratio": "rr arr pr",
        "hazard ratio": "hr ahr shr",
        "rate ratio": "irr sir",
        "ratio of means": "rom",
        "standardized difference": "smd smdh g d hedges cohens cohen glass",
        "mean difference": "md wmd",
        "risk difference": "rd",
        "correlation": "r cor correlation pearson spearman rho",
        "Fisher's z": "zcor zr fisher fishers",
        "intraclass correlation": "icc intraclass",
        "regression coefficient": "beta",
    }.items()
    for word in words.split()
}
_QUALIFIERS = {"adjusted", "adj", "unadjusted", "crude", "a", "z", "s", *LOGS}
_HEADINGS = {"measure", "measures", "metric", "type", "statistic", "stat", "es", "effect", "sm"}
_HEADINGS |= {"estimate", "estimand", "scale", "index"}

# Under "Type of study", R is for retrospective.
_OF_A_STUDY = {"study", "trial", "design", "publication", "sample", "cohort", "population"}


def kind_named(text: object) -> str:
    """Return the measure that a cell such as "aOR" or "Hedges' g" names, or ""."""
    if not isinstance(text, str) or text in MEASURES:
        return ""
    words = [word for word in words_of(text) if word not in _QUALIFIERS]
    kinds = {_KINDS.get(word, "") for word in words}
    return kinds.pop() if len(kinds) == 1 else ""


def kind_in_header(header: str) -> str:
    """Return the measure that a header such as `yi_smd` names among other words, or ""."""
    kinds = {_KINDS[word] for word in words_of(header) if word in _KINDS}
    return kinds.pop() if len(kinds) == 1 else ""


@dataclass(frozen=True)
class StatedMeasures:
    """A column that names each row's measure."""

    position: int
    codes: Integers
    # The distinct cells, and then "" for the blank ones.
    cells: list[str]

    def _where(self, marks: list[bool]) -> Mask:
        rows: Mask = np.array(marks, dtype=bool)[self.codes]
        return rows

    @property
    def kinds(self) -> Any:
        """Each row's measure in our words, or ""."""
        return np.array([kind_named(cell) for cell in self.cells], dtype=object)[self.codes]

    @property
    def known(self) -> Mask:
        """The rows whose measure is understood."""
        return self._where([bool(kind_named(cell)) for cell in self.cells])

    @property
    def unknown(self) -> Mask:
        """The rows that name some other measure."""
        return self._where(
            [bool(cell) and not kind_named(cell) and cell not in MEASURES for cell in self.cells]
        )

    @property
    def ratios(self) -> Mask:
        """The rows that are said to be ratios, or their logs."""
        return self._where(["ratio" in kind_named(cell) for cell in self.cells])

    @property
    def logs(self) -> Mask:
        """The rows that are said to be logs."""
        return self._where([bool(LOGS & set(words_of(cell))) for cell in self.cells])

    def named_in(self, rows: Integers) -> list[str]:
        """Return one of the user's own words for each measure that these rows have."""
        cells = [self.cells[code] for code in pd.unique(self.codes[rows]) if self.cells[code]]
        return list({kind_named(cell) or cell.casefold(): cell for cell in cells}.values())


def stated_measures(table: Columns) -> StatedMeasures | None:
    """Return the column of measures that effects are computed by, which is a guess."""
    return column_of_measures(table) if table.guesses else None


def column_of_measures(table: Columns) -> StatedMeasures | None:
    """Find a column of measures, by its header and its cells."""
    for at, name in table.output.input_names.items():
        words = set(words_of(name))
        if not words & _HEADINGS or (words & _HEADINGS == {"type"} and words & _OF_A_STUDY):
            continue
        if pd.api.types.is_numeric_dtype(first := table.sample.iloc[:SAMPLE, at]):
            continue
        named = [bool(kind_named(cell)) for cell in first.dropna().astype(object)]
        if named and 2 * sum(named) >= len(named):
            codes, cells = pd.factorize(table.at(at))
            return StatedMeasures(at, codes, [*(str(cell).strip() for cell in cells), ""])
    return None


def ratio_behind(table: Columns, at: int) -> int | None:
    """Return the column of ratios whose logs a column holds, to within their rounding."""
    for other, name in table.output.input_names.items() if table.guesses else ():
        if other == at or not names_a_ratio(name):
            continue
        ratios = table.evidence.values(other)
        with np.errstate(all="ignore"):
            gaps = np.abs(np.exp(table.evidence.values(at)) - ratios) / (0.006 + 0.01 * ratios)
        if len(gaps := gaps[np.isfinite(gaps)]) > 1 and (gaps < 1).all():
            return other
    return None


def _ratio_in(text: str) -> str:
    """`RR` stands for three ratios, of which a text may spell out one."""
    words = set(split(text))
    if "ratio" not in (kind := kind_in_header(text)) or "response" in words:
        return ""
    return "rate ratio" if kind == "risk ratio" and words & {"rate", "incidence"} else kind


def ratio_facts(
    table: Columns, measure: Measure, positions: Mapping[str, int]
) -> dict[tuple[str, object], Mask]:
    """Mark the rows of a reported ratio by the kind that its header or its row names."""
    if not measure.is_ready_made or measure.scale.transform != "log" or "oe" in positions:
        return {}
    at = positions.get("estimate", positions.get("effect", 0))
    kind = _ratio_in(table.names[at])
    if not kind and (other := ratio_behind(table, at)) is not None:
        kind = _ratio_in(table.names[other])
    kinds = np.full(len(table.frame), kind, dtype=object)
    if (stated := stated_measures(table)) is not None:
        by_row = np.array([_ratio_in(cell) for cell in stated.cells], dtype=object)[stated.codes]
        kinds = np.where(stated.known, by_row, kinds)
    return {("ratio", kind): kinds == kind for kind in pd.unique(kinds) if kind}
