"""What each plot draws, against numbers worked out from the table. Forests have their own file."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from scipy import integrate, special, stats

from tests.plots.drawn import (
    Z,
    bands,
    check_numbers_on,
    corners,
    ends_of,
    labelled,
    level_lines,
    rises_evenly,
    risk_ratios,
    same,
    scatters,
    smoking,
    strokes,
    tick_names,
    trials,
    upright_lines,
)
from tests.reference import bcg, metadat, stroke

TRIALS = trials()


def darkness(colour):
    return 3 - sum(colour[:3])


@pytest.mark.parametrize("ratio", [True, False])
def test_funnel(ratio):
    if ratio:
        fit, shown, effect, se = risk_ratios().es.pool(), np.exp, TRIALS["y"], TRIALS["s"]
    else:
        table, shown = stroke(), np.asarray
        fit, effect = table.es.mean_difference().es.pool(), table["mean1"] - table["mean2"]
        se = np.sqrt(table["sd1"] ** 2 / table["n1"] + table["sd2"] ** 2 / table["n2"])
    (axes,) = fit.funnel().axes
    same(labelled(axes, "Studies").get_offsets(), np.c_[shown(effect), se])
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    assert top == 0 < se.max() < bottom
    assert left < shown(effect.min()) < shown(effect.max()) < right
    assert axes.get_xscale() == ("log" if ratio else "linear")
    check_numbers_on(axes.xaxis)
    centre = shown(fit.estimate)
    same(labelled(axes, "Pooled estimate").get_xydata(), [[centre, 0], [centre, bottom]])
    limits = labelled(axes, "95% limits with no heterogeneity")
    same(limits.get_xdata(), shown(fit.estimate + Z * bottom * np.array([-1, 0, 1])))
    same(limits.get_ydata(), [bottom, 0, bottom])
    # Each triangle covers the middle of the one before.
    for band, p in zip(bands(axes), (0.01, 0.05, 0.10), strict=True):
        edge = stats.norm.isf(p / 2) * bottom
        expected = np.c_[shown([-edge, 0, edge]), [bottom, 0, bottom]]
        same(np.unique(corners(band), axis=0), expected)
    outer, inner, middle = bands(axes)
    assert (outer.get_label(), inner.get_label()) == ("0.01 < p < 0.05", "0.05 < p < 0.10")
    assert to_hex(middle.get_facecolor()[0]) == "#ffffff"


def test_a_funnel_without_contours_at_another_level():
    fit = risk_ratios().es.pool(level=0.8)
    (axes,) = fit.funnel(contours=False).axes
    assert not bands(axes)
    x, se = labelled(axes, "80% limits with no heterogeneity").get_xydata()[-1]
    same((np.log(x) - fit.estimate) / se, stats.norm.ppf(0.9))


def test_filled_studies_are_open_mirror_images():
    fit = risk_ratios().es.pool().trim_and_fill()
    (axes,) = fit.funnel().axes
    real, filled = labelled(axes, "Studies"), labelled(axes, "Filled studies")
    assert (to_hex(real.get_facecolor()), to_hex(filled.get_facecolor())) == ("#000000", "#ffffff")
    same(real.get_offsets(), np.c_[np.exp(TRIALS["y"]), TRIALS["s"]])
    assert fit.k_filled == 1
    lowest = TRIALS.loc[TRIALS["y"].idxmin()]
    centre = risk_ratios().drop(lowest.name).es.pool().estimate
    same(filled.get_offsets(), [[np.exp(2 * centre - lowest["y"]), lowest["s"]]], 1e-4)


def check_line_and_band(model, line, band, **others):
    x = line.get_xdata()
    expected = model.predict(pd.DataFrame({"latitude": x, **others}))
    same(line.get_ydata(), np.exp(expected["estimate"]))
    edges = pd.DataFrame(corners(band)).groupby(0)[1].agg(["min", "max"])
    same(edges.reset_index(), np.c_[x, np.exp(expected[["ci_low", "ci_high"]])])


def test_bubbles_with_their_line_and_band():
    model = risk_ratios().es.regress("latitude")
    (axes,) = model.bubble().axes
    (dots,), (band,), line = scatters(axes), bands(axes), axes.lines[0]
    same(dots.get_offsets(), np.c_[TRIALS["latitude"], np.exp(TRIALS["y"])])
    rises_evenly(dots.get_sizes(), 1 / (TRIALS["s"] ** 2 + model.tau2))
    same(line.get_xdata()[[0, -1]], [13, 55])
    check_line_and_band(model, line, band)
    same(level_lines(axes), [1])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("latitude", "Risk ratio")
    assert axes.get_yscale() == "log"
    bottom, top = np.log(axes.get_ylim())
    assert bottom < TRIALS["y"].min() < TRIALS["y"].max() < top
    check_numbers_on(axes.yaxis)


def test_bubbles_have_a_line_for_each_category():
    model = risk_ratios().es.regress(["latitude", "allocation"])
    (axes,) = model.bubble().axes
    lines = [line for line in axes.lines if len(line.get_xdata()) > 2]
    assert len({line.get_linestyle() for line in lines}) == 3
    drawn = zip(TRIALS.groupby("allocation"), scatters(axes), lines, bands(axes), strict=True)
    for (name, members), dots, line, band in drawn:
        same(dots.get_offsets(), np.c_[members["latitude"], np.exp(members["y"])])
        check_line_and_band(model, line, band, allocation=name)
        assert labelled(axes, f"allocation: {name}").get_linestyle() == line.get_linestyle()


def test_bubbles_of_categories():
    model = risk_ratios().es.regress("allocation")
    (axes,) = model.bubble().axes
    names = tick_names(axes.xaxis)
    x, y = scatters(axes)[0].get_offsets().T
    assert [names[place] for place in x] == list(TRIALS["allocation"])
    same(y, np.exp(TRIALS["y"]))
    places, estimates = axes.lines[0].get_data()
    expected = model.predict(pd.DataFrame({"allocation": [names[round(at)] for at in places]}))
    same(estimates, np.exp(expected["estimate"]))
    bars = np.array(strokes(axes)[0].get_segments())
    same(bars[:, :, 0], np.c_[places, places])
    same(bars[:, :, 1], np.exp(expected[["ci_low", "ci_high"]]))


def check_tree(axes, name, members, result):
    label = f"{name}\n{len(members)} effects"
    (y,) = [place for place, text in tick_names(axes.yaxis).items() if text == label]
    (dots,) = [c for c in scatters(axes) if (np.abs(c.get_offsets()[:, 1] - y) < 0.5).all()]
    same(dots.get_offsets()[:, 0], np.exp(members["y"]))
    rises_evenly(dots.get_sizes(), 1 / members["s"])
    level = [line for line in axes.lines if (np.array(line.get_ydata()) == y).all()]
    (trunk,) = [line for line in level if line.get_marker() == "o"]
    thin, thick = sorted(set(level) - {trunk}, key=lambda line: line.get_linewidth())
    same([*trunk.get_xdata(), *thick.get_xdata()], np.exp(ends_of(result)))
    same(thin.get_xdata(), np.exp([result.pi_low, result.pi_high]))
    printed = "{:.2f} [{:.2f}, {:.2f}]".format(*np.exp(ends_of(result)))
    assert tick_names(axes.child_axes[0].yaxis)[y] == printed


def test_an_orchard_of_subgroups():
    groups = risk_ratios().es.subgroups("allocation")
    figure = groups.orchard()
    (axes,) = figure.axes
    for name, members in TRIALS.groupby("allocation"):
        check_tree(axes, name, members, groups[name])
    check_tree(axes, "All groups", TRIALS, groups.overall)
    same(upright_lines(axes), [1])
    assert axes.yaxis_inverted()
    assert axes.get_xscale() == "log"
    check_numbers_on(axes.xaxis)
    _, thick, thin = figure.legends[0].legend_handles
    assert thick.get_linewidth() > thin.get_linewidth()
    assert thick.get_label() == "95% confidence interval"


def test_an_orchard_of_a_regression():
    model = risk_ratios().es.regress("allocation")
    (axes,) = model.orchard().axes
    for name, members in TRIALS.groupby("allocation"):
        check_tree(axes, name, members, model.predict(members).iloc[0])


def test_summary_roc():
    table = metadat("kearon1998").dropna()
    fit = table.es.diagnostic()
    (axes,) = fit.sroc().axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("1 − specificity", "Sensitivity")
    assert not axes.xaxis_inverted()
    assert not axes.yaxis_inverted()
    tp, fp, fn, tn = (table[name] for name in ("tp", "fp", "fn", "tn"))
    dots = labelled(axes, "Studies, by size")
    same(dots.get_offsets(), np.c_[fp / (fp + tn), tp / (tp + fn)])
    rises_evenly(dots.get_sizes(), tp + fp + fn + tn)
    same(labelled(axes, "Summary").get_xydata(), [[1 - fit.specificity, fit.sensitivity]])

    def logits(words):
        x, y = labelled(axes, words).get_data()
        return special.logit(np.c_[y, 1 - x]) - fit.coefficients["estimate"].to_numpy()

    # An ellipse reaches this many SDs each way along either axis.
    radius, variance = np.sqrt(stats.chi2.ppf(0.95, 2)), fit.coefficients["se"] ** 2
    for region, spread in (("confidence", variance), ("prediction", variance + fit.tau2)):
        outline = logits(f"95% {region} region")
        same(outline.max(axis=0), radius * np.sqrt(spread), 1e-3)
        same(outline.min(axis=0), -radius * np.sqrt(spread), 1e-3)
    # The regions differ by the covariance between studies.
    inner, outer = (logits(f"95% {name} region")[:-1] for name in ("confidence", "prediction"))
    between = 2 * (outer.prod(axis=1).mean() - inner.prod(axis=1).mean()) / radius**2
    same(between / np.sqrt(fit.tau2.prod()), fit.correlation, 1e-3)
    curve = logits("Summary curve")
    same(curve[:, 0], -np.sqrt(fit.tau2["sensitivity"] / fit.tau2["specificity"]) * curve[:, 1])


def test_network_graph():
    arms = smoking()
    (axes,) = arms.es.network().graph().axes
    (nodes,), (edges,) = scatters(axes), strokes(axes)
    people = arms.groupby("treatment")["n"].sum()
    labels = [text for text in axes.texts if text.get_text() in people]

    def name_at(place):
        return min(labels, key=lambda text: np.hypot(*place - text.get_position())).get_text()

    names = [name_at(place) for place in nodes.get_offsets()]
    assert sorted(names) == list(people.index)
    same(nodes.get_sizes() / nodes.get_sizes().max(), people[names] / people.max())
    studies = Counter(
        frozenset(pair)
        for _, treatments in arms.groupby("study")["treatment"]
        for pair in combinations(set(treatments), 2)
    )
    pairs = [frozenset(map(name_at, segment)) for segment in edges.get_segments()]
    assert Counter(pairs) == Counter(list(studies))
    counts, widths = np.array([studies[pair] for pair in pairs]), np.array(edges.get_linewidth())
    same(widths / widths.max(), counts / counts.max())
    caption = f"Area: participants, up to {people.max():,}. Width: studies, up to {counts.max()}."
    assert caption in [text.get_text() for text in axes.texts]


def test_posterior_densities():
    result = risk_ratios().es.pool().bayes(prior_mean=0.2, prior_sd=1, tau_scale=0.5)
    mean, tau = result.plot().axes
    assert (mean.get_xscale(), tau.get_xscale()) == ("log", "linear")
    same(upright_lines(mean), [1])
    panels = [
        (mean, np.log, stats.norm(0.2, 1), ends_of(result)),
        (tau, np.asarray, stats.halfnorm(0, 0.5), [result.tau, result.tau_low, result.tau_high]),
    ]
    for axes, analysed, prior, (median, low, high) in panels:
        shown, density = labelled(axes, "Posterior").get_data()
        x = analysed(shown)
        below = integrate.cumulative_trapezoid(density, x, initial=0)
        shares = np.interp([low, median, high, x[-1]], x, below)
        assert shares == pytest.approx([0.025, 0.5, 0.975, 1], abs=0.004)
        same(labelled(axes, "Prior").get_xydata(), np.c_[shown, prior.pdf(x)])
        shaded = corners(labelled(axes, "95% credible interval"))
        ends = analysed([shaded[:, 0].min(), shaded[:, 0].max()])
        assert ends == pytest.approx([low, high], abs=x[1] - x[0])
        same(shaded[:, 1].max(), density.max())
        check_numbers_on(axes.xaxis)


def test_specification_curve():
    choices = {"method": ["reml", "dl", "pm"], "measure": ["risk_ratio"]}
    subsets = {"recent": TRIALS["year"] > 1960, "warm": TRIALS["latitude"] < 35}
    result = bcg().es.multiverse(subsets, **choices)
    table = result.to_frame().sort_values("estimate", kind="stable")
    table.index = 1 + np.arange(len(table))
    top, bottom = result.plot().axes
    same(top.lines[0].get_xydata(), np.c_[table.index, np.exp(table["estimate"])])
    excludes = (table["ci_high"] < 0) | (table["ci_low"] > 0)
    dark, pale = labelled(top, "95% CI excludes no effect"), labelled(top, "It includes it")
    for lines, members in ((dark, table[excludes]), (pale, table[~excludes])):
        bars = np.array(lines.get_segments())
        same(bars[:, 0, 0], members.index)
        same(bars[:, :, 1], np.exp(members[["ci_low", "ci_high"]]))
    assert darkness(dark.get_color()[0]) > darkness(pale.get_color()[0])
    same(level_lines(top), [1])
    names, marked = tick_names(bottom.yaxis), {}
    for marks in strokes(bottom):
        bars = np.array(marks.get_segments())
        marked[names[round(bars[:, :, 1].mean())]] = list(bars[:, 0, 0])
    assert marked == {
        f"{choice}: {value}": list(members.index)
        for choice in ("where", "method")
        for value, members in table.groupby(choice)
    }
