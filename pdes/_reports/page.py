"""The HTML report: one page that loads nothing."""

import io
import re
from collections.abc import Sequence
from typing import Any

import jinja2
from markupsafe import Markup

from pdes._formatting import printable
from pdes._plots.figures import draw
from pdes._plots.shapes import Shape
from pdes._reports.description import Book, Chapter


def render(chapters: Sequence[Chapter], title: str) -> str:
    """Return the page."""
    return _rendered("results.html", title=title, chapters=chapters)


def render_book(book: Book) -> str:
    """Return the page of a whole review."""
    return _rendered("review.html", title=book.title, book=book)


def _rendered(template: str, **values: object) -> str:
    loader = jinja2.PackageLoader("pdes._reports")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals["drawn"] = _drawn
    return printable(environment.get_template(template).render(values))


def _drawn(shape: Shape) -> dict[str, Any]:
    figure, output = draw(shape), io.StringIO()
    figure.savefig(
        output, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = output.getvalue()
    # matplotlib has escaped the text. Its ids repeat from plot to plot, and only links need one.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    return {"svg": Markup(svg), "inches": figure.get_figwidth()}
