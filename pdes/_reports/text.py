"""A summary as text, and as tables for a notebook."""

import textwrap
from html import escape

from pdes._formatting import printable
from pdes._reports.description import Rows, Summary


def as_text(summary: Summary) -> str:
    """Return a summary as plain text."""
    parts = [summary.title]
    if summary.table:
        widths = [max(map(len, column)) for column in zip(*summary.table, strict=True)]
        lines = (
            [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in summary.table
        )
        parts.append("\n".join(("  " + "  ".join(line)).rstrip() for line in lines))
    width = max((len(name) for name, _ in summary.facts), default=0)
    parts.append("\n".join(f"  {name:{width}}  {value}".rstrip() for name, value in summary.facts))
    wrapper = textwrap.TextWrapper(100, subsequent_indent="  ", break_on_hyphens=False)
    parts.append("\n".join(map(wrapper.fill, summary.notes)))
    # Many consoles and text files have no true minus, and programs do not read one.
    return printable("\n\n".join(filter(None, parts))).replace("−", "-").replace("∞", "inf")


def as_html(summary: Summary) -> str:
    """Return a summary for a notebook."""
    notes = "".join(f"<p>{_safe(note)}</p>" for note in summary.notes)
    body = _table(summary.table) + _table(summary.facts, ' style="text-align:left"') + notes
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{_safe(summary.title)}</b>{body}</div>'


def _safe(text: str) -> str:
    # In a notebook, even a `$` would become maths.
    return escape(printable(text)).replace("$", "<span>$</span>")


def _table(rows: Rows, style: str = "") -> str:
    cells = ("".join(f"<td{style}>{_safe(cell)}</td>" for cell in row) for row in rows)
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>" if rows else ""
