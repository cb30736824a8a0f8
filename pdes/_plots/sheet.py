"""Where a forest plot is drawn: on a whole figure, or within the user's Axes."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, BboxTransformTo, Transform

from pdes._plots.zoom import Zoom

# In a tall Axes, rows are spread out to this many times their height at most.
_MOST_SPREAD = 1.5


class Sheet:
    """A rectangle on which places are given in inches from the top left corner."""

    def __init__(self, parent: Figure | Axes, width: float, height: float) -> None:
        self.parent, self.width, self.height = parent, width, height
        self.artists: list[Artist] = []
        # The part of the user's Axes that is used.
        self.area = Bbox.unit()
        if isinstance(parent, Axes):
            parent.set_axis_off()
            self.transform: Transform = BboxTransformTo(self.area) + parent.transAxes
        else:
            parent.set_size_inches(width, height)
            self.transform = parent.transFigure

    def write(self, text: str, x: float, y: float, **style: Any) -> None:
        """Write a text, by default centred on its place."""
        if text:
            style = {"ha": "center", "va": "center", **style}
            across, up = self._shares(x, y)
            written = self.parent.text(across, up, text, transform=self.transform, **style)
            self.artists.append(written)

    def line(self, points: list[tuple[float, float]], **style: Any) -> None:
        """Draw a line through some points, or a marker at one."""
        across, up = zip(*(self._shares(x, y) for x, y in points), strict=True)
        line = Line2D(across, up, transform=self.transform, **style)
        self.artists.append(self.parent.add_artist(line))

    def panel(self, left: float, width: float, top: float, bottom: float) -> Axes:
        """Add an Axes whose heights are those of the sheet."""
        box = (*self._shares(left, bottom), width / self.width, (bottom - top) / self.height)
        if isinstance(self.parent, Axes):
            panel = self.parent.inset_axes(box, transform=self.transform, facecolor="none")
        else:
            panel = self.parent.add_axes(box)
        panel.set(ylim=(bottom, top), yticks=[])
        self.artists.append(panel)
        return panel

    def finish(self) -> None:
        """Fit all that was drawn to the user's Axes, if there is one."""
        if isinstance(self.parent, Axes):
            self.parent.add_artist(_SheetZoom(self.parent, self))

    def _shares(self, x: float, y: float) -> tuple[float, float]:
        return x / self.width, 1 - y / self.height


class _SheetZoom(Zoom):
    """Also keeps a short sheet at the top of a tall Axes."""

    def __init__(self, ax: Axes, sheet: Sheet) -> None:
        super().__init__(ax, sheet.artists, sheet.width, sheet.height)
        self.area = sheet.area

    def draw(self, renderer: Any) -> None:
        super().draw(renderer)
        _, heights = self.room
        self.area.y0 = max(1 - _MOST_SPREAD * self.factor / heights, 0)
