"""Reading a figure as a person does: where its marks are, and which words stand beside them."""

import numpy as np
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from scipy import stats

import pdes
from tests.reference import bcg

Z = stats.norm.ppf(0.975)


def trials():
    """Return the BCG trials, with their log risk ratios `y` and SEs `s` by the textbook."""
    table = bcg()
    a, n1, c, n2 = (table[name] for name in ("events1", "n1", "events2", "n2"))
    return table.assign(y=np.log(a / n1 / (c / n2)), s=np.sqrt(1 / a - 1 / n1 + 1 / c - 1 / n2))


def risk_ratios():
    return bcg().es.risk_ratio()


def smoking():
    return pdes.datasets.load("smoking")


def ends_of(fit):
    return np.array([fit.estimate, fit.ci_low, fit.ci_high])


def same(actual, expected, tolerance=1e-6):
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=1e-9)


def rises_evenly(sizes, amounts):
    """Sizes are a floor plus a multiple of the amounts, and the floor is small."""
    slope, floor = np.polyfit(amounts, sizes, 1)
    same(sizes, floor + slope * np.asarray(amounts))
    assert slope > 0
    assert -1e-6 < floor < 0.1 * max(sizes)


def labelled(axes, words):
    (artist,) = [a for a in (*axes.lines, *axes.collections) if a.get_label() == words]
    return artist


def scatters(axes):
    dots = [c for c in axes.collections if isinstance(c, PathCollection)]
    return [c for c in dots if len(c.get_offsets())]


def bands(axes):
    return [c for c in axes.collections if isinstance(c, PolyCollection)]


def strokes(axes):
    return [c for c in axes.collections if isinstance(c, LineCollection)]


def corners(band):
    return band.get_paths()[0].vertices


def upright_lines(axes, style="-"):
    """Return where lines run the whole height of a panel."""
    lines = [line for line in axes.lines if line.get_transform() is axes.get_xaxis_transform()]
    return [line.get_xdata()[0] for line in lines if line.get_linestyle() == style]


def level_lines(axes):
    """Return where lines run the whole width of a panel."""
    lines = [line for line in axes.lines if line.get_transform() is axes.get_yaxis_transform()]
    return [line.get_ydata()[0] for line in lines]


def tick_names(axis):
    return {
        tick.get_position()[axis.axis_name == "y"]: tick.get_text()
        for tick in axis.get_ticklabels()
    }


def check_numbers_on(axis):
    """Each tick says the number at which it stands."""
    names = tick_names(axis)
    assert len(names) >= 2
    same([float(name.replace("−", "-")) for name in names.values()], list(names))


def pixels(artist):
    """Return where a text, or a line's first point, is on the figure."""
    place = artist.get_position() if hasattr(artist, "get_text") else artist.get_xydata()[0]
    return artist.get_transform().transform(place)


class Row:
    """The texts and the marks of a forest plot that are level with a label."""

    def __init__(self, label, texts, panel):
        self.height = pixels(label)[1]
        beside = [text for text in texts if abs(pixels(text)[1] - self.height) < 0.1]
        self.texts = [text.get_text() for text in sorted(beside, key=lambda t: pixels(t)[0])]
        y = panel.transData.inverted().transform((panel.bbox.x0, self.height))[1]
        lines = [line for line in panel.lines if np.allclose(line.get_ydata(), y)]
        self.markers = {line.get_marker(): line for line in lines if len(line.get_xdata()) == 1}
        spans = [line for line in lines if len(line.get_xdata()) == 2]
        # The thickest comes first.
        self.spans = [s.get_xdata() for s in sorted(spans, key=lambda s: -s.get_linewidth())]
        shapes = [patch.get_xy()[:4] for patch in panel.patches]
        self.diamonds = [xy for xy in shapes if np.isclose(xy[:, 1].mean(), y)]
        self.y = y

    @property
    def interval(self):
        """The marker, and the two ends of the thickest line."""
        marker = self.markers.get("s") or self.markers["o"]
        return [marker.get_xdata()[0], *self.spans[0]]

    @property
    def diamond(self):
        """Where its top and bottom are, and its two side corners."""
        (xy,) = self.diamonds
        level = np.isclose(xy[:, 1], self.y)
        (centre,) = set(xy[~level, 0])
        return [centre, *sorted(xy[level, 0])]


def rows(holder, label, panel=None):
    """Return the rows with a label, from the top. `holder` is the figure, or the user's Axes."""
    panel = panel or holder.axes[0]
    labels = [text for text in holder.texts if text.get_text() == label]
    return sorted((Row(text, holder.texts, panel) for text in labels), key=lambda r: -r.height)


def row(holder, label, panel=None):
    (only,) = rows(holder, label, panel)
    return only


def from_the_top(figure, labels):
    return sorted(labels, key=lambda label: -row(figure, label).height)
