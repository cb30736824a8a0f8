"""A Figure that needs no display and no global setting, or the user's Axes; text stays text."""

import io
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, cast

import matplotlib.style
import numpy as np
from matplotlib import font_manager, ft2font
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, MaxNLocator, NullLocator

from pdes._arrays import Floats
from pdes._measures.scales import Scale
from pdes._problems import warn

# The logs that a ratio's axis can show.
LOG_RANGE = (-200, 200)
FONT_SIZE = 9
INK, GREY, PALE = "#000000", "#595959", "#b3b3b3"

_FONT = "DejaVu Sans"
_REAL_TEXT: Any = {"svg.fonttype": "none", "svg.hashsalt": "pdes", "pdf.fonttype": 42}
_STYLE: Any = {
    **_REAL_TEXT,
    "font.size": FONT_SIZE,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": 200,
}
_SETTINGS = threading.RLock()
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Plot(Figure):
    """A Figure that saves SVG and PDF with real text, and shows itself in a notebook."""

    # What is wrong with its text, once that is turned into shapes. An SVG keeps it as text.
    flaw = ""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with _styled({**_REAL_TEXT, "text.parse_math": False, "text.usetex": False}):
            super().savefig(*args, **kwargs)

    def draw(self, renderer: Any) -> None:
        if self.flaw and not isinstance(getattr(renderer, "_renderer", renderer), RendererSVG):
            flaw, self.flaw = self.flaw, ""
            warn(flaw)
        with _styled():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


@contextmanager
def _styled(*styles: Any) -> Iterator[None]:
    """matplotlib's settings are global, so one thread at a time may change them."""
    with _SETTINGS, matplotlib.style.context(styles), warnings.catch_warnings():
        # One warning of ours stands for these, which come for every character.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


def _flaw(characters: frozenset[str], lacking: frozenset[str], *, svg_helps: bool = True) -> str:
    otherwise = ", or save as SVG" if svg_helps else ""
    sentences = []
    if lacking:
        sentences.append(
            f"No installed font has {''.join(sorted(lacking)[:8])}, so boxes are drawn there. "
            f"Install one, such as Noto Sans CJK{otherwise}."
        )
    backward = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in characters)
    if backward and not hasattr(ft2font, "__libraqm_version__"):
        sentences.append(
            f"This matplotlib draws right-to-left names backward. Upgrade to 3.11{otherwise}."
        )
    return " ".join(sentences)


@contextmanager
def drawing(texts: Iterable[str], **options: Any) -> Iterator[Plot]:
    """Make a figure in our style, with fonts that cover these texts."""
    characters = frozenset("".join(texts))
    with _SETTINGS:
        fonts, lacking = _fallback_fonts(characters)
    with _styled("default", _STYLE, {"font.family": [_FONT, *fonts, "sans-serif"]}):
        figure = Plot(**options)
        figure.flaw = _flaw(characters, lacking)
        FigureCanvasAgg(figure)
        yield figure
        _make_ticks(figure.axes)


def one_panel(
    texts: Iterable[str], ax: Axes | None, size: tuple[float, float]
) -> AbstractContextManager[Axes]:
    """Give the user's Axes, in their style, or else the only one of a new figure of this size."""
    if ax is None:
        return _new_panel(texts, size)
    return _borrowed(ax, _fonts_or_warning(texts), styles=[])


def figure_or_axes(texts: Iterable[str], ax: Axes | None) -> AbstractContextManager[Figure | Axes]:
    """Give a new figure or the user's Axes, in our style, for a plot laid out in inches."""
    if ax is None:
        return drawing(texts)
    return _borrowed(ax, _fonts_or_warning(texts), styles=["default", _STYLE])


@contextmanager
def _new_panel(texts: Iterable[str], size: tuple[float, float]) -> Iterator[Axes]:
    with drawing(texts, figsize=size, layout="constrained") as figure:
        yield figure.add_subplot()


@contextmanager
def _borrowed(ax: Axes, fonts: list[str], styles: list[Any]) -> Iterator[Axes]:
    """The user saves this figure under their own settings, so each text must carry ours."""
    with _styled(*styles):
        family = [*matplotlib.rcParams["font.family"], _FONT, *fonts]
        matplotlib.rcParams.update({"font.family": family, "text.usetex": False})
        earlier = {text: text.get_text() for text in _texts_of(ax)}
        yield ax
        for text in _texts_of(ax):
            if text.get_text() != earlier.get(text):
                _keep_plain(text, text.get_text(), family)
        _make_ticks([ax, *ax.child_axes])


def _fonts_or_warning(texts: Iterable[str]) -> list[str]:
    """Warn at once, since we do not see the user's figure saved. Their SVG has no real text."""
    characters = frozenset("".join(texts))
    with _SETTINGS:
        fonts, lacking = _fallback_fonts(characters)
    if flaw := _flaw(characters, lacking, svg_helps=False):
        warn(flaw)
    return fonts


def figure_of(part: Figure | Axes) -> Figure:
    """Return the whole figure, even from an Axes in a subfigure."""
    return cast(Figure, part.get_figure(root=True))


def inches_of(axes: Axes) -> tuple[float, float]:
    """Return the width and the height that an Axes has now."""
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def _make_ticks(every: Iterable[Any]) -> None:
    """Ticks are made on first use, and would otherwise take the style that is then in force."""
    for axes in every:
        axes.get_xticklabels()
        axes.get_yticklabels()


def _texts_of(axes: Axes) -> list[Text]:
    """Return every text but the labels of the ticks."""
    legend = axes.get_legend()
    entries = [] if legend is None else legend.get_texts()
    return [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts, *entries]


def _keep_plain(text: Text, words: str, family: list[str]) -> None:
    text.set(usetex=False, fontfamily=family)
    # Only where it matters, since the user may put a formula of their own in this label later.
    if "$" in words:
        text.set_parse_math(False)


class _PlainLabels(Formatter):
    """Labels that stay text, even on ticks that are made later or on an Axes that shares them."""

    def __init__(self, axis: Axis, labels: dict[float, str]) -> None:
        self.owner, self.labels = axis, labels
        self.family = list(matplotlib.rcParams["font.family"])

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.labels.get(x, "")

    def format_ticks(self, values: list[float]) -> list[str]:
        labels, axes = super().format_ticks(values), self.owner.axes
        if self.owner is axes.xaxis:
            sharing: list[Axis] = [a.xaxis for a in axes.get_shared_x_axes().get_siblings(axes)]
        else:
            sharing = [a.yaxis for a in axes.get_shared_y_axes().get_siblings(axes)]
        for axis in sharing:
            for tick, words in zip(axis.get_major_ticks(len(labels)), labels, strict=True):
                _keep_plain(tick.label1, words, self.family)
                _keep_plain(tick.label2, words, self.family)
        return labels


def set_ticks(axis: Axis, places: Iterable[float], labels: Sequence[str]) -> None:
    """Put ticks at some places, with labels that are never read as formulas."""
    labels_by_place = dict(zip(places, labels, strict=True))
    axis.set_ticks(list(labels_by_place))
    axis.set_major_formatter(_PlainLabels(axis, labels_by_place))


def printable(text: str) -> str:
    """Drop the characters that no font has and that SVG forbids."""
    return _CONTROL.sub("", text)


def text_width(text: str, *, bold: bool = False) -> float:
    """Return a text's width in inches, with room for hinting. Call it within `drawing`."""
    font = FontProperties(weight="bold" if bold else "normal")
    lines = text.split("\n")
    points = max(text_to_path.get_text_width_height_descent(s, font, False)[0] for s in lines)
    return 1.06 * float(points) / 72


def set_effect_axis(
    axes: Axes, which: str, limits: tuple[float, float], *, log: bool, inches: float
) -> None:
    """Give an axis its limits, and as many plain-number ticks as fit along `inches`."""
    low, high = limits
    to_line = np.log if log else np.asarray
    for ticks in _tick_choices(low, high, log):
        ticks = [tick for tick in ticks if low <= tick <= high]
        labels = [f"{tick + 0:.10g}".replace("-", "−") for tick in ticks]
        room = np.diff(to_line(ticks)) / (to_line(high) - to_line(low)) * inches
        sizes = np.array([text_width(label) if which == "x" else 0.15 for label in labels])
        if len(ticks) >= 2 and (room > (sizes[1:] + sizes[:-1]) / 2 + 0.14).all():
            break
    axes.set(**{f"{which}scale": "log" if log else "linear", f"{which}lim": limits})
    axis = axes.xaxis if which == "x" else axes.yaxis
    set_ticks(axis, ticks, labels)
    axis.set_minor_locator(NullLocator())


def drawable(scale: Scale, values: Floats) -> Floats:
    """Return values as they are shown, short of the 0 and infinity that a log axis lacks."""
    return scale.shown(np.clip(values, *LOG_RANGE) if scale.transform == "log" else values)


def _tick_choices(low: float, high: float, log: bool) -> Iterator[list[float]]:
    """Yield sets of ticks, from dense to sparse."""
    if log and high / low > 5:
        first, last = int(np.floor(np.log10(low))), int(np.ceil(np.log10(high)))
        for steps in ((1, 2, 5), (1, 3)):
            yield [step * 10.0**power for power in range(first, last + 1) for step in steps]
        for stride in (1, 2, 3, 5, 10, 20, 50, 100, 200):
            yield [10.0**power for power in range(first, last + 1) if power % stride == 0]
    for bins in (8, 6, 4, 3, 2):
        yield list(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high))


@cache
def _glyphs(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):  # a font that was removed, or that FreeType cannot scale
        return frozenset()


def _fallback_fonts(characters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Find installed fonts for what DejaVu lacks, such as Chinese, and what none has."""
    lacking = characters - _glyphs(font_manager.findfont(_FONT)) - {"\n"}
    installed = font_manager.fontManager.ttflist
    families = []
    for font in sorted(installed, key=lambda font: ("Sans" not in font.name, font.name)):
        if not lacking:
            break
        regular = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if regular and lacking & _glyphs(font.fname):
            families.append(font.name)
            lacking -= _glyphs(font.fname)
    return families, frozenset(letter for letter in lacking if letter.isprintable())
