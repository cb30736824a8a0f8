"""Risk of bias as traffic lights, each with a symbol so that it reads in greyscale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pdes._arrays import Floats
from pdes._plots.canvas import GREY, printable, text_width
from pdes._plots.shapes import Line
from pdes._plots.sheet import Sheet
from pdes._problems import shorten

_PITCH = 0.22
_LIGHTS = {
    "low": ("+", "#7fd1a0", "Low risk"),
    "unclear": ("?", "#f5e06e", "Unclear, or some concerns"),
    "moderate": ("~", "#f5c36e", "Moderate"),
    "high": ("−", "#ef8a76", "High"),
    "serious": ("×", "#ef8a76", "Serious"),
    "critical": ("!", "#d95f5f", "Critical"),
    "none": ("·", "#ffffff", "No information"),
}


@dataclass(frozen=True)
class Lights:
    """A column for each domain, from `left` inches on."""

    domains: Sequence[str]
    lines: Sequence[Line]
    left: float

    @property
    def right(self) -> float:
        """Where the columns end."""
        return self.left + _PITCH * len(self.domains) if self.domains else 0

    @property
    def _titles(self) -> list[str]:
        return [shorten(printable(domain), 40) for domain in self.domains]

    @property
    def header_height(self) -> float:
        """The room that the upright titles need."""
        return max((text_width(title) + 0.08 for title in self._titles), default=0)

    def draw(self, sheet: Sheet, middles: Floats, rule: float, key: float) -> None:
        """Draw the lights, and their key. Heights are in inches from the top."""

        def light(risk: str, x: float, y: float) -> None:
            symbol, color, _ = _LIGHTS[risk]
            style: Any = {"marker": "o", "ms": 11.5, "mfc": color, "mec": GREY, "mew": 0.5}
            sheet.line([(x, y)], **style)
            sheet.write(symbol, x, y + 0.008, weight="bold", size=8)

        for at, title in enumerate(self._titles):
            x = self.left + _PITCH * (at + 0.5)
            sheet.write(title, x, rule - 0.05, rotation=90, va="bottom")
            for line, y in zip(self.lines, middles, strict=True):
                if line.risks and line.risks[at]:
                    light(line.risks[at], x, y)
        used = {risk for line in self.lines for risk in line.risks}
        x = 0.25
        for risk, (_, _, meaning) in _LIGHTS.items():
            if risk in used:
                light(risk, x, key)
                sheet.write(meaning, x + 0.14, key, ha="left")
                x += text_width(meaning) + 0.4
