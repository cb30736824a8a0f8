"""What each kind of forest plot draws beside each label."""

import numpy as np
import pytest
from matplotlib.colors import rgb_to_hsv, to_rgb
from scipy import stats

from tests.plots.drawn import (
    Z,
    check_numbers_on,
    ends_of,
    from_the_top,
    pixels,
    risk_ratios,
    row,
    rows,
    same,
    smoking,
    trials,
    upright_lines,
)
from tests.reference import metadat, stroke

TRIALS = trials().set_index("study")
INTERVALS = np.exp(TRIALS[["y"]].to_numpy() + TRIALS[["s"]].to_numpy() * [0, -Z, Z])
WIDE = (0.01, 100)


def common_effect(table):
    weight = table["s"] ** -2
    return np.exp(
        np.average(table["y"], weights=weight) + np.array([0, -Z, Z]) / weight.sum() ** 0.5
    )


def test_studies_have_their_intervals_and_weights():
    fit = risk_ratios().es.pool()
    figure = fit.forest(xlim=WIDE)
    studies = [row(figure, name) for name in TRIALS.index]
    same([study.interval for study in studies], INTERVALS)
    weight = 1 / (TRIALS["s"] ** 2 + fit.tau2)
    weight /= weight.sum()
    areas = np.array([study.markers["s"].get_markersize() ** 2 for study in studies])
    same(areas / areas.sum(), weight)
    assert [study.texts[1] for study in studies] == [f"{share:.1%}" for share in weight]
    printed = ["{:.2f} [{:.2f}, {:.2f}]".format(*ends) for ends in INTERVALS]
    assert [study.texts[2] for study in studies] == printed
    assert from_the_top(figure, TRIALS.index) == list(TRIALS.index)


@pytest.mark.parametrize("ratio", [True, False])
def test_the_diamond_the_prediction_and_the_axis(ratio):
    fit = (risk_ratios() if ratio else stroke().es.mean_difference()).es.pool()
    shown = np.exp if ratio else np.asarray
    figure = fit.forest(favours=("Less", "More"))
    (panel,) = figure.axes
    same(row(figure, "Random effects (REML)").diamond, shown(ends_of(fit)))
    same(row(figure, "95% prediction interval").spans, [shown([fit.pi_low, fit.pi_high])])
    same(upright_lines(panel), [shown(0)])
    same(upright_lines(panel, ":"), [shown(fit.estimate)])
    assert panel.get_xscale() == ("log" if ratio else "linear")
    assert not panel.xaxis_inverted()
    check_numbers_on(panel.xaxis)
    across = {text.get_text(): pixels(text)[0] for text in figure.texts}
    assert across["Less"] < panel.transData.transform((shown(0), 0))[0] < across["More"]


def test_an_interval_is_cut_at_the_axis_and_points_on():
    figure = risk_ratios().es.pool().forest(xlim=(0.15, 2))
    for name, (_, low, high) in zip(TRIALS.index, INTERVALS, strict=True):
        study = row(figure, name)
        same(study.spans, [[max(low, 0.15), min(high, 2)]])
        for arrow, end, cut in (("<", 0.15, low < 0.15), (">", 2, high > 2)):
            assert (arrow in study.markers) == cut
            assert not cut or study.markers[arrow].get_xdata()[0] == end


@pytest.mark.parametrize(("sort", "column"), [("effect", "y"), ("year", "year")])
def test_sorted_studies_keep_their_intervals(sort, column):
    figure = risk_ratios().es.pool().forest(sort=sort, xlim=WIDE)
    expected = TRIALS.sort_values(column, kind="stable").index
    assert from_the_top(figure, TRIALS.index) == list(expected)
    same([row(figure, name).interval for name in TRIALS.index], INTERVALS)


def test_a_filled_study_is_open():
    figure = risk_ratios().es.pool().trim_and_fill().forest()
    assert row(figure, "Filled 1").markers["s"].get_markerfacecolor() == "white"
    assert row(figure, "Aronson 1948").markers["s"].get_markerfacecolor() != "white"


def test_each_subgroup_stands_over_its_diamond():
    figure = risk_ratios().es.subgroups("allocation", method="common").forest(xlim=WIDE)
    same([row(figure, name).interval for name in TRIALS.index], INTERVALS)
    subtotals = rows(figure, "Subtotal")
    for group, members in TRIALS.groupby("allocation"):
        (heading,) = [pixels(text)[1] for text in figure.texts if group in text.get_text()]
        subtotal = next(line for line in subtotals if line.height < heading)
        same(subtotal.diamond, common_effect(members))
        assert all(subtotal.height < row(figure, name).height < heading for name in members.index)
    (overall,) = [t.get_text() for t in figure.texts if t.get_text().startswith("Common effect")]
    same(row(figure, overall).diamond, common_effect(TRIALS))


def test_leave_one_out_shows_the_others():
    figure = risk_ratios().es.pool("common").forest(kind="leave_one_out", sort="year", xlim=WIDE)
    for name in TRIALS.index:
        same(row(figure, name).interval, common_effect(TRIALS.drop(name)))


def test_cumulative_shows_the_studies_so_far():
    figure = risk_ratios().es.pool("common").forest(kind="cumulative", sort="year", xlim=WIDE)
    in_order = TRIALS.sort_values("year", kind="stable")
    assert from_the_top(figure, TRIALS.index) == list(in_order.index)
    for count, name in enumerate(in_order.index, 1):
        same(row(figure, name).interval, common_effect(in_order.head(count)))


def test_a_network_shows_each_treatment_against_the_reference():
    network = smoking().es.network()
    figure, estimates = network.forest(xlim=WIDE), network.estimates
    for name, logs in estimates.iterrows():
        same(row(figure, name).interval, np.exp(logs[["estimate", "ci_low", "ci_high"]]))
        same(row(figure, name).spans[1], np.exp(logs[["pi_low", "pi_high"]]))
    assert from_the_top(figure, estimates.index) == list(estimates.sort_values("estimate").index)
    same(upright_lines(figure.axes[0]), [1])


def test_the_paired_forests_of_a_diagnostic_test():
    table = metadat("kearon1998").dropna().head(6)
    fit = table.es.diagnostic()
    figure = fit.forest()
    left, right = sorted(figure.axes, key=lambda panel: panel.bbox.x0)
    sides = [(left, "sensitivity", "tp", "fn"), (right, "specificity", "tn", "fp")]
    for panel, side, correct, wrong in sides:
        for name, hits, misses in table[["study", correct, wrong]].to_numpy():
            test = stats.binomtest(int(hits), int(hits + misses))
            same(row(figure, name, panel).interval, [test.statistic, *test.proportion_ci()])
        summary = fit.to_frame().loc[side, ["estimate", "ci_low", "ci_high"]]
        same(row(figure, "Bivariate model", panel).diamond, summary)
        (title,) = [text for text in figure.texts if text.get_text() == side.capitalize()]
        assert panel.bbox.x0 < pixels(title)[0] < panel.bbox.x1


def test_comparable_intervals_lie_over_the_conventional_ones():
    table = stroke().head(5)
    result = table.es.comparable_ci()
    figure = result.es.plot_comparable()
    for side in "12":
        drawn = rows(figure, f"Group {side}")
        mean, sd, n = (table[name + side].to_numpy() for name in ("mean", "sd", "n"))
        thick = np.c_[mean, result[[f"comparable_low{side}", f"comparable_high{side}"]]]
        same([line.interval for line in drawn], thick)
        reach = stats.t.ppf(0.975, n - 1) * sd / np.sqrt(n)
        same([line.spans[1] for line in drawn], np.c_[mean - reach, mean + reach])
    guides = [line.get_xdata()[0] for line in figure.axes[0].lines if line.get_linestyle() == ":"]
    first_is_lower = table["mean1"] <= table["mean2"]
    top_of_lower = result["comparable_high1"].where(first_is_lower, result["comparable_high2"])
    same([x for x in guides if np.isfinite(x)], top_of_lower)
    for name, separated in result[["study", "separated"]].to_numpy():
        start = f"{name}: {'separated' if separated else 'not separated'}"
        assert any(text.get_text().startswith(start) for text in figure.texts)


def test_absolute_risks():
    fit = risk_ratios().es.pool()
    figure = fit.absolute(0.02).plot()
    same(row(figure, "Without treatment").interval, [20, 20, 20])
    same(row(figure, "With treatment").interval, 20 * np.exp(ends_of(fit)))
    same(upright_lines(figure.axes[0]), [20])


def hue(light):
    degrees = 360 * rgb_to_hsv(to_rgb(light.get_markerfacecolor()))[0]
    return "red" if degrees < 25 else "yellow" if degrees < 70 else "green"


def test_each_study_has_its_lights_under_each_domain():
    judgements = {
        "Blinding": np.resize(["low", "high", "unclear"], 13),
        "Attrition": np.resize(["high", "low", "low", None, "unclear"], 13),
    }
    fit = risk_ratios().assign(**judgements).es.pool()
    figure = fit.forest(risk_of_bias=list(judgements), sort="effect")
    lights = [artist for artist in figure.artists if artist.get_marker() == "o"]
    symbols = [text for text in figure.texts if text.get_text() in "+?−"]
    words = {text.get_text(): pixels(text) for text in figure.texts}

    def seen_at(place, reach=3):
        colours = [hue(light) for light in lights if np.hypot(*pixels(light) - place) < reach]
        return colours + [s.get_text() for s in symbols if np.hypot(*pixels(s) - place) < reach]

    looks = {"low": ["green", "+"], "unclear": ["yellow", "?"], "high": ["red", "−"], None: []}
    for domain, risks in judgements.items():
        for name, risk in zip(TRIALS.index, risks, strict=True):
            assert seen_at((words[domain][0], words[name][1])) == looks[risk]
    key = {"low": "Low risk", "unclear": "Unclear, or some concerns", "high": "High"}
    for risk, meaning in key.items():
        assert seen_at(words[meaning], reach=0.17 * figure.dpi) == looks[risk]
