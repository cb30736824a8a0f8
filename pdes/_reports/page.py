"""The HTML report: one page that loads nothing."""

import io
import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from pdes._formatting import printable
from pdes._plots.figures import draw
from pdes._plots.shapes import Shape
from pdes._reports.description import Chapter


def render(chapters: Sequence[Chapter], title: str) -> str:
    """Return the page."""
    source = files("pdes._reports").joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(source)
    return printable(template.render(title=title, chapters=chapters, drawn=_drawn))


def _drawn(shape: Shape) -> dict[str, Any]:
    figure, output = draw(shape), io.StringIO()
    figure.savefig(
        output, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = output.getvalue()
    # matplotlib has escaped the text. Its ids repeat from plot to plot, and only links need one.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    return {"svg": Markup(svg), "inches": figure.get_figwidth()}
