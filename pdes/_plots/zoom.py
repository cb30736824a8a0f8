"""Type and marks that shrink with the user's Axes, for plots that are laid out in inches."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.text import Text

from pdes._plots.canvas import FONT_SIZE, inches_of

# matplotlib's default length of a tick, and its distance from its label, in points.
_TICK = 3.5


class Zoom(Artist):
    """Scales some artists, designed for `width` by `height` inches, to the room that `ax` has.

    That room is only known once the figure is laid out. So this is an artist, which is drawn
    before the others and shows nothing.
    """

    zorder = -np.inf

    def __init__(self, ax: Axes, artists: Iterable[Artist], width: float, height: float) -> None:
        super().__init__()
        self.ax, self.width, self.height = ax, width, height
        self.factor = 1.0
        self.panels: list[Axes] = []
        self.sizes: list[tuple[Callable[[Any], None], Any, int]] = []
        for artist in artists:
            artist.set_in_layout(False)
            self.sizes.extend(_sizes(artist))
            if isinstance(artist, Axes):
                self.panels.append(artist)
        self.set_in_layout(False)

    @property
    def room(self) -> tuple[float, float]:
        """The width and the height of the Axes, as multiples of those that were designed for."""
        width, height = inches_of(self.ax)
        return width / self.width, height / self.height

    def draw(self, renderer: Any) -> None:
        self.factor = min(1, *self.room)
        for resize, size, power in self.sizes:
            resize(size * self.factor**power)
        for panel in self.panels:
            tick = _TICK * self.factor
            panel.tick_params(labelsize=FONT_SIZE * self.factor, length=tick, pad=tick)


def _sizes(artist: Artist) -> Iterator[tuple[Callable[[Any], None], Any, int]]:
    """Yield each size's setter, its value, and its power: 1 for a length and 2 for an area."""
    if isinstance(artist, Text):
        yield artist.set_fontsize, artist.get_fontsize(), 1
    elif isinstance(artist, Line2D):
        yield artist.set_markersize, artist.get_markersize(), 1
        yield artist.set_linewidth, artist.get_linewidth(), 1
    elif isinstance(artist, LineCollection):
        yield artist.set_linewidth, np.array(artist.get_linewidth()), 1
    elif isinstance(artist, PathCollection):
        yield artist.set_sizes, artist.get_sizes(), 2
    elif isinstance(artist, Axes):
        for line in artist.lines:
            yield from _sizes(line)
