import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import pdes
from tests.reference import bcg, stroke

LONG = "The Wide-Ranging Multicentre Women's Working Group on Measurement (WWMWWGM) 2021"
LABELS = [LONG, "Ångström & Müller-Łoś", "US$5 vs $10 per_dose^2", r"$\frac{", "a\nb\x00", LONG * 2]


def many(k):
    rng = np.random.default_rng(k)
    rows = {
        "study": np.resize(LABELS, k),
        "events1": rng.integers(0, 40, k),
        "events2": rng.integers(1, 40, k),
    }
    return pd.DataFrame(rows).assign(
        n1=50, n2=rng.integers(40, 5000, k), group=np.resize([LONG, "$b$"], k)
    )


def regression(*names):
    table = bcg().es.risk_ratio().rename(columns={"latitude": "$" + LONG})
    return table.assign(allocation=table["allocation"] + " $x$ allocation of patients").es.regress(
        list(names)
    )


FIGURES = {
    "one study": lambda: stroke().head(1).es.hedges().es.pool().forest(),
    "two studies": lambda: many(2).es.odds_ratio().es.pool().forest(favours=(LONG, LONG)),
    "200 studies": lambda: (
        many(200).es.odds_ratio().es.pool().forest(data_columns=["n1", "group"], sort="effect")
    ),
    "tiny unit": lambda: pd.DataFrame({"yi": [1e-7, 3e-7], "vi": 1e-15}).es.pool().forest(),
    "huge unit": lambda: (
        pd.DataFrame({"yi": [1e7, -3e7], "vi": 1e14}).es.pool().forest(favours=("a", "b"))
    ),
    "null at the edge": lambda: (
        bcg()
        .es.risk_ratio()
        .es.pool()
        .forest(xlim=(0.2, 1), favours=("Favours BCG", "Favours control"))
    ),
    "subgroups": lambda: many(7).es.risk_ratio().es.subgroups("group").forest(),
    "leave one out": lambda: many(6).es.risk_difference().es.pool().forest(kind="leave_one_out"),
    "cumulative": lambda: bcg().es.risk_ratio().es.pool().forest(kind="cumulative", sort="year"),
    "funnel": lambda: bcg().es.risk_ratio().es.pool().trim_and_fill().funnel(),
    "bubble": lambda: regression("$" + LONG, "allocation", "year").bubble(),
    "bubble of categories": lambda: regression("allocation").bubble(),
    "comparable": lambda: (
        stroke().head(6).assign(study=LABELS).es.comparable_ci().es.plot_comparable()
    ),
}


def texts_of(figure):
    return [t for t in figure.findobj(Text) if t.get_visible() and t.get_text()]


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize("dpi", [72, 150])
def test_no_text_overlaps_or_is_cut_off(name, dpi):
    figure = FIGURES[name]()
    figure.set_dpi(dpi)
    figure.draw_without_rendering()
    undrawn = {
        tick.label1
        for axes in figure.axes
        for axis in (axes.xaxis, axes.yaxis)
        for tick in axis.get_major_ticks()
        if not min(axis.get_view_interval()) <= tick.get_loc() <= max(axis.get_view_interval())
    }
    texts = [text for text in texts_of(figure) if text not in undrawn]
    boxes = np.array([text.get_window_extent().extents for text in texts])
    assert len(boxes) > 5
    assert (boxes[:, :2] >= 0).all()
    assert (boxes[:, 2:] <= figure.bbox.max).all()
    boxes = np.r_[boxes, [axes.get_window_extent().extents for axes in figure.axes]]
    overlaps = (boxes[:, None, :2] < boxes[None, :, 2:]).all(axis=2)
    clashes = np.argwhere(np.triu(overlaps & overlaps.T, 1))
    assert not [[*texts, "the panel"][at] for at in clashes.ravel()]


def test_the_forest_shows_the_tables_own_intervals():
    table = stroke().es.hedges(ci="kraemer_paik", level=0.9)
    figure = table.es.pool().forest(xlim=(-9, 9))
    drawn = [tuple(line.get_xdata()) for line in figure.axes[0].lines]
    assert all(tuple(limits) in drawn for limits in table[["ci_low", "ci_high"]].to_numpy())
    words = [text.get_text() for text in texts_of(figure)]
    assert {"SMD [90% CI]", "Random effects (REML), 95% CI", "−0.54 [−1.14, 0.07]"} <= set(words)


def test_ratios_get_a_log_axis_and_clipped_intervals_get_arrows():
    table = bcg().es.risk_ratio()
    axes = table.es.pool("common").forest(xlim=(0.1, 2)).axes[0]
    markers = [line.get_marker() for line in axes.lines]
    assert axes.get_xscale() == "log"
    assert markers.count("<") == (table["ci_low"] < np.log(0.1)).sum() > 0
    assert markers.count(">") == (table["ci_high"] > np.log(2)).sum() > 0


def test_squares_have_areas_in_proportion_to_weight():
    fit = stroke().es.hedges().es.pool()
    areas = np.array(
        [
            line.get_markersize() ** 2
            for line in fit.forest().axes[0].lines
            if line.get_marker() == "s"
        ]
    )
    np.testing.assert_allclose(100 * areas / areas.sum(), fit.weights)


def test_files_have_real_text_and_no_setting_changes():
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        before = dict(matplotlib.rcParams.copy())
        figure = stroke().assign(study=["<script>$a$", *"abcdefgh"]).es.hedges().es.pool().forest()
        svg, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(svg, format="svg")
        figure.savefig(pdf, format="pdf")
        assert dict(matplotlib.rcParams.copy()) == before
    texts = [
        element.text for element in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")
    ]
    assert "<script>$a$" in texts
    assert b"/FontFile2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()


def test_plot_comparable_needs_comparisons():
    with pytest.raises(pdes.InputError, match="comparable_ci"):
        stroke().es.hedges().es.plot_comparable()


def test_a_bubble_plot_whose_limits_underflow_as_ratios():
    effects = bcg().es.risk_ratio().head(4).assign(x=[1, 1, 1, 2], variance=[0.1, 0.2, 0.1, 1e7])
    figure = effects.drop(columns="se").es.regress("x").bubble()
    figure.savefig(io.BytesIO())
    assert np.isfinite(np.log(figure.axes[0].get_ylim())).all()
