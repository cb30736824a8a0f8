"""A network in words, tables and plots."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats
from pdes._formatting import (
    decimals_for,
    estimate_text,
    fixed,
    name_text,
    p_text,
    percent,
    rounded,
    span_text,
    statistic_text,
    with_interval,
)
from pdes._measures.catalog import MEASURES
from pdes._measures.scales import Scale
from pdes._models.networks.evidence import Evidence
from pdes._plots.shapes import Forest, Graph, Line
from pdes._pooling.estimates.inference import wald
from pdes._problems import counted
from pdes._reports.description import Rows, Section, Sentence, Summary
from pdes._results.base.layout import Layout
from pdes._results.base.references import say
from pdes._results.views.facts import estimate_table
from pdes._results.views.heterogeneity import i2_facts
from pdes._results.views.model_methods import TESTS, sentence_on_test

_ENDS = ["estimate", "ci_low", "ci_high"]
_METHODS = {"reml": "REML", "ml": "maximum likelihood", "dl": "DerSimonian–Laird"}
_MOST_IN_A_LEAGUE, _MOST_DRAWN = 25, 100


@dataclass(frozen=True)
class View:
    """A network's numbers. `figures` are its attributes, and `scores` favour a high effect."""

    evidence: Evidence
    method: str
    level: float
    figures: dict[str, Any]
    estimates: pd.DataFrame
    league: dict[str, Floats]
    split: pd.DataFrame
    scores: Floats

    @property
    def scale(self) -> Scale:
        """The scale of the effects."""
        return MEASURES[self.evidence.measure].scale

    @property
    def names(self) -> list[str]:
        """The treatments."""
        return list(map(name_text, self.evidence.treatments))

    @property
    def reference(self) -> str:
        """The reference treatment."""
        return name_text(self.figures["reference"])

    @property
    def test(self) -> str:
        """The test that was used. With no degrees of freedom there is only the z test."""
        return str(self.figures["test"]) if self.figures["q_dof"] else "z"

    @property
    def size(self) -> str:
        """Such as "26 studies of 10 treatments"."""
        return f"{counted(self.figures['k'], 'study', 'studies')} of {len(self.names)} treatments"


def summary(view: View) -> Summary:
    """Return the estimates, and the heterogeneity."""
    frame = view.estimates.copy()
    figures = view.figures
    extra = {}
    frame[_ENDS] = view.scale.shown(frame[_ENDS].to_numpy())
    if frame["pi_low"].notna().any():
        reach = view.scale.shown(frame[["pi_low", "pi_high"]].to_numpy())
        places = map(decimals_for, frame["ci_low"], frame["ci_high"])
        extra[f"{percent(view.level)} prediction"] = list(map(span_text, *reach.T, places))
    table = estimate_table(
        (f"against {view.reference}", view.scale.short), frame, view.level, extra
    )
    facts = [("Measure", view.scale.title)]
    if figures["q_dof"]:
        if view.method != "common":
            facts.append(("tau²", rounded(figures["tau2"])))
        facts += i2_facts(figures["i2"], figures, view.method, view.level)
    for name, key in (("Q", "q"), ("Within designs", "q_within"), ("Between designs", "q_between")):
        if dof := figures[f"{key}_dof"]:
            facts.append((name, statistic_text("", figures[key], [dof], figures[f"{key}_p_value"])))
    if (test := figures.get("inconsistency")) and test["dof"]:
        text = statistic_text("", test["statistic"], [test["dof"]], test["p_value"])
        facts.append(("Inconsistency", f"{text}, under random effects"))
    model = (
        f"Random effects ({_METHODS[view.method]})" if view.method in _METHODS else "Common effect"
    )
    tests = "" if view.test == "z" else f", {TESTS[view.test]} tests"
    return Summary(f"Network: {model}, {view.size}{tests}", facts, table=table)


def sentence(view: View) -> str:
    """Return the range of the estimates."""
    ends = view.scale.shown(view.estimates[_ENDS].to_numpy())
    texts = [
        f"{estimate_text(ends[at], view.level)} for {name_text(view.estimates.index[int(at)])}"
        for at in dict.fromkeys((ends[:, 0].argmin(), ends[:, 0].argmax()))
    ]
    extent = f"ranged from {texts[0]} to {texts[1]}" if len(texts) > 1 else f"was {texts[0]}"
    return f"In {view.size}, the {view.scale.title} against {view.reference} {extent}."


def methods(view: View) -> Iterator[Sentence]:
    """Say what was done."""
    measure = MEASURES[view.evidence.measure]
    yield say(f"The effect size was {measure.description}", *measure.references)
    yield from map(say, view.evidence.steps)
    model = "a common effect for each comparison"
    if view.method in _METHODS:
        model = f"one τ² for all comparisons, from the {_METHODS[view.method]} estimator"
    yield say(
        f"Treatments were compared in a network consistency model, with {model}", "Salanti 2008"
    )
    if (np.bincount(view.evidence.contrasts.study) > 1).any():
        yield say("The correlation of the contrasts within multi-arm studies was allowed for")
    yield sentence_on_test(f"Tests and {percent(view.level)} intervals", view.test)
    if view.test != "z":
        yield say("P-scores, and the direct and indirect evidence, took τ² as known")
    test = "Q between designs"
    if "inconsistency" in view.figures:
        test = "the design-by-treatment test, with τ² estimated within designs"
        if view.method != "common" and view.test != "fiducial" and (dof := view.figures["q_dof"]):
            yield say(f"Prediction intervals used t on {counted(dof, 'degree')} of freedom")
    if view.figures["q_between_dof"]:
        yield say(
            f"Inconsistency was examined by {test}, and by comparing direct evidence with indirect "
            "evidence found by back-calculation"
        )
    yield say("Treatments were ranked by P-scores", "Rücker 2015")


def graph(view: View) -> Graph:
    """Return the treatments and their direct comparisons."""
    places = {name: at for at, name in enumerate(view.evidence.treatments)}
    edges = [
        (places[a], places[b], k)
        for (a, b), k in zip(view.split.index, view.split["k"], strict=True)
    ]
    sizes, unit = view.evidence.sizes, "participants"
    if sizes is None:
        sizes, unit = view.evidence.contrasts.studies_of_each(), "studies"
    return Graph(view.names, sizes, unit, np.array(edges))


def forest(view: View, layout: Layout) -> Forest:
    """Return each treatment against the reference, the lowest first."""
    frame = view.estimates.sort_values("estimate", kind="stable")
    factor = layout.factor(view.scale)
    ends = factor * view.scale.shown(frame[[*_ENDS, "pi_low", "pi_high"]].to_numpy())
    places = decimals_for(ends[:, 1], ends[:, 2])
    lines = []
    predicted = layout.prediction and not np.isnan(ends[:, 3]).all()
    for name, row in zip(frame.index, ends, strict=True):
        outer = (row[3], row[4]) if predicted else None
        estimate, low, high = row[:3]
        cells = [layout.text(estimate, low, high, places)]
        lines.append(Line("comparable", name_text(name), cells, estimate, low, high, outer=outer))
    legend = ""
    if predicted:
        legend = f"Thick: confidence interval. Thin: {percent(view.level)} prediction."
    headers = [f"Against {view.reference}", layout.heading(view.scale, view.level)]
    return layout.forest(headers, lines, layout.axis(view.scale, None, legend))


def league_table(view: View) -> Rows:
    """Return each row's treatment against each column's, as it is shown."""
    ends = view.scale.shown(np.array([view.league[name] for name in _ENDS]))
    places, names = decimals_for(ends[1].ravel(), ends[2].ravel()), view.names

    def cell(i: int, j: int) -> str:
        return "" if i == j else with_interval(ends[0, i, j], ends[1, i, j], ends[2, i, j], places)

    rows = [[name, *(cell(i, j) for j in range(len(names)))] for i, name in enumerate(names)]
    return [[f"{view.scale.short}, row against column", *names], *rows]


def _split_table(view: View) -> Rows:
    split, columns = view.split, []
    for kind in ("direct", "indirect"):
        estimate, se = split[kind].to_numpy(), split[f"{kind}_se"].to_numpy()
        tested = wald(estimate, se, np.full(len(se), np.inf), 0 * se, view.level)
        ends = view.scale.shown(np.array([tested[name] for name in _ENDS]))
        places = decimals_for(ends[1], ends[2])
        columns.append(
            ["none" if np.isnan(e) else with_interval(e, a, b, places) for e, a, b in ends.T]
        )
    pairs = [" against ".join(map(name_text, pair)) for pair in split.index]
    tests = ["" if np.isnan(p) else p_text(p) for p in split["p_value"]]
    rows = zip(pairs, map(str, split["k"]), *columns, tests, strict=True)
    return [["Comparison", "Studies", "Direct", "Indirect", "Agreement"], *rows]


def sections(view: View, layout: Layout) -> list[Section]:
    """Return the page."""
    order, size = np.argsort(view.scores, kind="stable"), len(view.names)
    ranks = [
        [view.names[at], fixed(round(1 - score, 2), 2), fixed(round(score, 2), 2)]
        for at, score in zip(order, view.scores[order], strict=True)
    ]
    caution = "A P-score says nothing of how much better a treatment is, or how good the evidence."
    league = Section("League table", ["It is in the workbook, since it is too wide for a page."])
    if size <= _MOST_IN_A_LEAGUE:
        league = Section("League table", table=league_table(view))
    return [
        *([Section("Network", figure=graph(view))] if size <= _MOST_DRAWN else []),
        Section("Forest plot", figure=forest(view, layout)),
        league,
        Section(
            "P-scores", [caution], [["Treatment", "If lower is better", "If higher is"], *ranks]
        ),
        Section("Direct and indirect evidence", table=_split_table(view)),
    ]
