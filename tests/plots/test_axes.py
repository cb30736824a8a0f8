"""Drawing in the user's own Axes, with `ax=`."""

import io
import pickle
import warnings
from functools import cache
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from pdes import InputError
from tests.plots.drawn import (
    Z,
    ends_of,
    labelled,
    risk_ratios,
    row,
    same,
    scatters,
    smoking,
    tick_names,
    trials,
)
from tests.reference import bcg, metadat, stroke

FORMULAS = ["$x^2$", r"$\bad$"]


@cache
def diagnostic():
    return metadat("kearon1998").dropna().head(6).es.diagnostic()


PLOTS = {
    "funnel": lambda: risk_ratios().es.pool().trim_and_fill().funnel,
    "bubble": lambda: risk_ratios().es.regress(["latitude", "allocation"]).bubble,
    "orchard": lambda: risk_ratios().es.pool().orchard,
    "orchard of subgroups": lambda: risk_ratios().es.subgroups("allocation").orchard,
    "orchard of a regression": lambda: risk_ratios().es.regress("allocation").orchard,
    "sroc": lambda: diagnostic().sroc,
    "graph": lambda: smoking().es.network().graph,
    "forest": lambda: risk_ratios().es.pool().forest,
    "forest of subgroups": lambda: risk_ratios().es.subgroups("allocation").forest,
    "forest of a network": lambda: smoking().es.network().forest,
    "absolute": lambda: risk_ratios().es.pool().absolute(0.02).plot,
    "comparable": lambda: stroke().head(2).es.comparable_ci().es.plot_comparable,
}


def one_axes(size=(6, 4.5)):
    return Figure(figsize=size).add_subplot()


def marks(axes):
    """Return the coordinates of all that a panel shows."""
    lines = [line.get_xydata() for line in axes.lines]
    points = [dots.get_offsets() for dots in scatters(axes)]
    return np.concatenate([*lines, *points])


def saved_texts(figure):
    """Save as the user does. A formula would be cut into pieces, or would raise."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg := io.BytesIO(), format="svg")
    return [text.text for text in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")]


@pytest.mark.parametrize("name", PLOTS)
def test_the_same_marks_are_drawn_there_and_nothing_else_changes(name):
    plot, figure = PLOTS[name](), Figure(figsize=(10, 4))
    part = figure.subfigures(1, 2, width_ratios=[9, 1])[0]
    ax, other = part.subplots(1, 2)
    settings, neighbour = dict(matplotlib.rcParams), other.get_children()
    children, place = part.get_children(), ax.get_position(original=True).bounds
    assert plot(ax=ax) is figure
    figure.draw_without_rendering()
    same(marks(*ax.child_axes or [ax]), marks(plot().axes[0]))
    assert dict(matplotlib.rcParams) == settings
    assert (other.get_children(), part.get_children()) == (neighbour, children)
    assert (figure.axes, figure.legends, figure.texts) == ([ax, other], [], [])
    assert tuple(figure.get_size_inches()) == (10, 4)
    assert figure.get_layout_engine() is None
    assert ax.get_position(original=True).bounds == place
    if legend := ax.get_legend():
        assert all(ax.bbox.contains(*corner) for corner in legend.get_window_extent().corners())


def test_axes_from_pyplot():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    try:
        fit = risk_ratios().es.pool()
        assert fit.funnel(ax=left) is fit.forest(ax=right) is figure
        assert pyplot.get_fignums() == [figure.number]
        assert pyplot.gca() is right
        assert {"Studies", "Aronson 1948"} <= set(saved_texts(figure))
    finally:
        pyplot.close(figure)


@pytest.mark.parametrize("name", ["funnel", "bubble", "orchard of subgroups"])
def test_the_legend_covers_no_study(name):
    PLOTS[name]()(ax=(ax := one_axes((4, 3.5))))
    ax.figure.draw_without_rendering()
    points = np.concatenate([dots.get_offsets() for dots in scatters(ax)])
    assert ax.transData.transform(points)[:, 1].min() > ax.get_legend().get_window_extent().y1


def test_a_funnel_keeps_its_precise_studies_at_the_top():
    risk_ratios().es.pool().funnel(ax=(ax := one_axes()))
    assert ax.get_ylim()[0] > labelled(ax, "Studies").get_offsets()[:, 1].max()
    assert ax.get_ylim()[1] == 0


def test_an_orchard_has_its_numbers_in_their_rows():
    groups = risk_ratios().es.subgroups("allocation")
    groups.orchard(ax=(ax := one_axes()))
    names = {y: name.split("\n")[0] for y, name in tick_names(ax.yaxis).items()}
    printed = {names[round(text.get_position()[1])]: text.get_text() for text in ax.texts}
    for name, fit in groups.items():
        assert printed[name] == "{:.2f} [{:.2f}, {:.2f}]".format(*np.exp(ends_of(fit)))


@pytest.mark.parametrize("size", [(5, 3), (12, 4), (7, 12)])
@pytest.mark.parametrize("name", ["forest", "graph"])
def test_text_fits_the_axes_as_it_is_when_drawn(name, size):
    figure = PLOTS[name]()(ax=(ax := one_axes((9, 7))))
    figure.set(size_inches=size, dpi=200)
    figure.draw_without_rendering()
    ticks = [label for panel in ax.child_axes for label in panel.get_xticklabels()]
    boxes = np.array([text.get_window_extent().extents for text in (*ax.texts, *ticks)])
    assert (boxes[:, :2] >= ax.bbox.min).all()
    assert (boxes[:, 2:] <= ax.bbox.max).all()
    overlaps = (boxes[:, None, :2] < boxes[None, :, 2:]).all(axis=2)
    assert not np.triu(overlaps & overlaps.T, 1).any()


def test_a_forests_labels_stay_level_with_its_marks_even_in_a_copy():
    risk_ratios().es.pool().forest(ax=(ax := one_axes()), xlim=(0.01, 100))
    figure = pickle.loads(pickle.dumps(ax.figure))
    figure.set_size_inches(5, 12)
    figure.savefig(io.BytesIO(), format="png")
    (ax,) = figure.axes
    for name, y, s in trials()[["study", "y", "s"]].to_numpy():
        same(row(ax, name, *ax.child_axes).interval, np.exp([y, y - Z * s, y + Z * s]))


def named(names):
    """Return the trials, with these as the names of studies and of groups."""
    table = risk_ratios().assign(group=np.resize(names, 13), **{names[1]: bcg()["year"]})
    return table.assign(study=[*names, *table["study"][2:]])


def renamed_network(names):
    new = dict(zip(["self_help", "no_contact"], names, strict=True))
    return smoking().replace({"treatment": new}).es.network()


NAMED = {
    "forest": lambda names: named(names).es.pool().forest,
    "orchard": lambda names: named(names).es.subgroups("group").orchard,
    "categories": lambda names: named(names).es.regress("group").bubble,
    "moderator and legend": lambda names: named(names).es.regress([names[1], "group"]).bubble,
    "graph": lambda names: renamed_network(names).graph,
}


@pytest.mark.parametrize("name", NAMED)
def test_names_stay_text_when_the_user_saves(name):
    ax = one_axes()
    ax.set_title(r"$\alpha$", loc="left")
    texts = saved_texts(NAMED[name](FORMULAS)(ax=ax))
    assert all(any(formula in text for text in texts) for formula in FORMULAS)
    assert r"$\alpha$" not in texts


def test_names_stay_text_on_shared_and_remade_ticks():
    figure = Figure()
    left, right = figure.subplots(1, 2, sharey=True)
    NAMED["orchard"](FORMULAS)(ax=right)
    left.spines["left"].set_position(("outward", 5))
    assert set(FORMULAS) <= set(saved_texts(figure))


def test_ticks_that_the_user_moves_get_no_wrong_number():
    PLOTS["funnel"]()(ax=(ax := one_axes()))
    ax.set_xticks([0.25, 1])
    assert tick_names(ax.xaxis) == {0.25: "", 1: "1"}


def test_the_users_own_formulas_and_style_are_kept():
    with matplotlib.rc_context({"font.size": 14}):
        figure = PLOTS["funnel"]()(ax=(ax := one_axes()))
    ax.set_xlabel(r"$\beta$")
    assert r"$\beta$" not in saved_texts(figure)
    assert {text.get_fontsize() for text in (ax.yaxis.label, *ax.get_xticklabels())} == {14}


@pytest.mark.parametrize("name", NAMED)
def test_names_are_not_sent_to_tex(name):
    with matplotlib.rc_context({"text.usetex": True}):
        NAMED[name](FORMULAS)(ax=(ax := one_axes()))
    names = [text for text in ax.findobj(Text) if r"\bad" in text.get_text()]
    assert names
    assert not any(text.get_usetex() for text in names)


@pytest.mark.parametrize("name", NAMED)
def test_a_missing_font_gets_one_warning(name):
    plot = NAMED[name](["\U00012000", "\U00012001"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plot(ax=one_axes())
    assert ["No installed font" in str(warning.message) for warning in caught] == [True]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", ["funnel", "forest", "comparable"])
def test_what_is_not_an_axes_is_refused(name):
    plot, figure = PLOTS[name](), Figure()
    for wrong in (figure, figure.subplots(1, 2), "left", False):
        with pytest.raises(ValueError, match=f"one matplotlib Axes.*{type(wrong).__name__}"):
            plot(ax=wrong)


def test_plots_of_several_panels_are_refused():
    ax, multiverse = one_axes(), risk_ratios().es.multiverse(method=["reml", "dl"])
    for plot in (risk_ratios().es.pool().bayes().plot, multiverse.plot, diagnostic().forest):
        with pytest.raises(InputError, match="several panels"):
            plot(ax=ax)
    assert not ax.has_data()
