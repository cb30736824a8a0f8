"""One description of a result, shown as text, in a notebook, or in a report."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from pdes._advice import in_shell
from pdes._columns.problems import counted
from pdes._columns.scales import MEASURES
from pdes._formatting import name_text, p_text, percent, printable
from pdes._models.studies import Studies
from pdes._pooling.inference import Model

ESTIMATORS = {
    "reml": "REML",
    "ml": "maximum likelihood",
    "dl": "DerSimonian–Laird",
    "pm": "Paule–Mandel",
    "sj": "Sidik–Jonkman",
    "he": "Hedges",
    "common": "inverse variance",
    "mh": "Mantel–Haenszel",
    "mh_random": "DerSimonian–Laird about the Mantel–Haenszel estimate",
}
_LISTED = 10


@dataclass(frozen=True)
class Summary:
    """A title, a table whose first row is its header, named facts, and notes."""

    title: str
    facts: Sequence[tuple[str, str]]
    notes: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()

    def text(self) -> str:
        """Return the summary as plain text."""
        parts = [self.title]
        if self.table:
            widths = [max(map(len, column)) for column in zip(*self.table, strict=True)]
            lines = (
                [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
                for row in self.table
            )
            parts.append("\n".join("  " + "  ".join(line) for line in lines))
        width = max((len(name) for name, _ in self.facts), default=0)
        parts.append("\n".join(f"  {name:{width}}  {value}" for name, value in self.facts))
        parts.append(
            "\n".join(
                textwrap.fill(n, 100, subsequent_indent="  ", break_on_hyphens=False)
                for n in self.notes
            )
        )
        return printable("\n\n".join(filter(None, parts)))

    def html(self) -> str:
        """Return the summary as tables for a notebook, where even a `$` must not become maths."""

        def safe(text: str) -> str:
            return escape(printable(text)).replace("$", "<span>$</span>")

        def table(rows: Sequence[Sequence[str]], style: str = "") -> str:
            cells = ("".join(f"<td{style}>{safe(cell)}</td>" for cell in row) for row in rows)
            return (
                "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>" if rows else ""
            )

        notes = "".join(f"<p>{safe(note)}</p>" for note in self.notes)
        body = table(self.table) + table(self.facts, ' style="text-align:left"') + notes
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{safe(self.title)}</b>{body}</div>'


class Summarized:
    """Prints as its summary."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def model_name(model: Model) -> str:
    """Return "Random effects (REML)" and the like."""
    return f"{'Random effects' if model.random else 'Common effect'} ({ESTIMATORS[model.method]})"


def measure_fact(studies: Studies) -> list[tuple[str, str]]:
    """Return the line that says what was pooled, where that is known."""
    words = " and ".join(MEASURES[name].description for name in studies.measures)
    return [("Measure", words)] if words else []


def interval_text(low: float, high: float) -> str:
    """Return "0.1 to 0.9"."""
    return f"{low:.6g} to {high:.6g}"


def estimate_table(
    first: str, frame: pd.DataFrame, level: float, extra: dict[str, list[str]] | None = None
) -> list[list[str]]:
    """Return rows of estimates, with their intervals and p-values."""
    extra = extra or {}
    rows = [[first, "estimate", f"{percent(level)} CI", "p", *extra]]
    values = frame[["estimate", "ci_low", "ci_high", "p_value"]].to_numpy()
    for at, (name, (estimate, low, high, p)) in enumerate(zip(frame.index, values, strict=True)):
        numbers = [f"{estimate:.6g}", interval_text(low, high), p_text(p).lstrip("p= ")]
        rows.append([name_text(name), *numbers, *(column[at] for column in extra.values())])
    return rows


def q_text(q: float, dof: float, p: float) -> str:
    """Return a χ² test."""
    return f"{q:.6g} on {dof:g} df, {p_text(p)}"


def table_notes(studies: Studies) -> list[str]:
    """Return what a reader must know of the table: the rows left out, and the rows with notes."""
    notes = []
    if len(left_out := studies.excluded):
        notes.append(f"Left out {counted(len(left_out), 'row')}:")
        for row, (study, reason) in zip(
            left_out.index[:_LISTED], left_out.to_numpy(), strict=False
        ):
            unnamed = name_text(study).removeprefix("row ") == name_text(row)
            name = "" if unnamed else f"{name_text(study)}, "
            notes.append(f"  {name}row {name_text(row)}: {reason}")
        if len(left_out) > _LISTED:
            notes.append(
                f"  and {len(left_out) - _LISTED:,} more"
                + ("" if in_shell() else ", all in .excluded")
            )
    remarks = pd.Series(studies.remarks[studies.rows], dtype=object)
    tally = remarks[remarks != ""].value_counts()
    notes += [f"Note on {counted(n, 'row')}: {text}." for text, n in tally.head(_LISTED).items()]
    if derived := np.count_nonzero(studies.derivations[studies.rows] != ""):
        notes.append(
            f"Values were derived in {counted(int(derived), 'row')}: see the column 'derived'."
        )
    return notes
