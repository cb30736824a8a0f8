"""The lines and tables of a summary."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pdes._arrays import Floats
from pdes._formatting import (
    alike,
    capital,
    decimals_for,
    estimate_text,
    fixed,
    name_text,
    p_text,
    percent,
    rounded,
    span_text,
    statistic_text,
)
from pdes._measures.catalog import MEASURES
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis, Pooled
from pdes._pooling.estimates.estimator import Joint
from pdes._results.views.heterogeneity import facts_of, source_of_i2
from pdes._results.views.model_methods import name_of_test, size_text

Facts = list[tuple[str, str]]


def measure_fact(studies: Studies) -> Facts:
    """Return the line that says what was pooled, where that is known."""
    scale = studies.scale
    if scale.analysis_name:
        return [("Measure", f"{scale.title}, pooled on the {scale.analysis_name} scale")]
    words = " and ".join(MEASURES[name].description for name in studies.measures)
    return [("Measure", words.removeprefix("the "))] if words else []


def shown_ends(fit: Pooled, studies: Studies) -> Floats:
    """Return the estimate, its limits and the prediction limits, as a reader knows them."""
    ends = [fit.estimate, fit.ci_low, fit.ci_high, fit.pi_low, fit.pi_high]
    return studies.scale.shown(np.array(ends))


def fit_facts(fit: Pooled, analysis: Analysis) -> Facts:
    """Return the lines of a pooled result."""
    scale, level = analysis.studies.scale, analysis.model.level
    ends, facts = shown_ends(fit, analysis.studies), measure_fact(analysis.studies)
    name = capital(scale.title) if scale.analysis_name else "Estimate"
    kind = "CI" if analysis.solved.estimator.fiducial is None else "fiducial CI"
    facts.append((name, estimate_text(ends[:3], level, kind)))
    places = decimals_for(fit.ci_low, fit.ci_high)
    if scale.analysis_name:
        words = "{} (SE {})".format(*alike([fit.estimate, fit.se], places))
        facts.append((f"On the {scale.analysis_name} scale", words))
    else:
        facts.append(("SE", fixed(fit.se, places)))
    if scale.compares and fit.se > 0:
        test = statistic_text(name_of_test(analysis), fit.estimate / fit.se, [fit.dof], fit.p_value)
        if analysis.solved.estimator.fiducial is not None:
            test = f"fiducial {p_text(fit.p_value)}"
        facts.append(("Test of no effect", test))
    if not np.isnan(fit.pi_low):
        reach = span_text(ends[3], ends[4], decimals_for(ends[1], ends[2]))
        facts.append((f"{percent(level)} prediction", reach))
    if np.isnan(fit.q):
        return facts if np.isnan(fit.tau2) else [*facts, *variance_facts(analysis, "tau²")]
    q = statistic_text("", fit.q, [analysis.q_dof], fit.q_p_value)
    spread = facts_of(analysis)
    spread += [("H²", fixed(fit.h2, 2)), ("Q", q)]
    return [*facts, *variance_facts(analysis, "tau²"), *spread]


def variance_facts(analysis: Analysis, name: str) -> Facts:
    """Return the lines of the variance between true effects."""
    solved = analysis.solved
    if analysis.dependence.layered:
        names = [f"of {name_text(level)}" for level in solved.components]
        if analysis.dependence.three_level:
            names = ["between clusters", "within clusters"]
        values = map(rounded, solved.components.values())
        return [(f"{name} {level}", value) for level, value in zip(names, values, strict=True)]
    if not analysis.model.random:
        return []
    tau2 = solved.spread.tau2
    low, high = solved.tau2_ci()
    # The Q-profile is no likelihood's, so very unequal studies can part it from the estimate.
    apart = "; the Q-profile interval misses the estimate" if tau2 < low or tau2 > high else ""
    return [(name, estimate_text([tau2, low, high], analysis.model.level) + apart)]


def fit_sentence(fit: Pooled, analysis: Analysis) -> str:
    """Return a pooled result as an abstract would give it, with no full stop."""
    scale, level = analysis.studies.scale, analysis.model.level
    ends = shown_ends(fit, analysis.studies)
    result = estimate_text(ends[:3], level)
    if scale.compares:
        result = f"{result[:-1]}; {p_text(fit.p_value)})"
    pooled = "pooled " if fit.k > 1 else ""
    text = f"In {size_text(analysis)}, the {pooled}{scale.title} was {result}"
    if not np.isnan(fit.i2):
        text += f", with I² = {fit.i2:.0f}% (from {source_of_i2(analysis.model.method)})"
    if not np.isnan(fit.pi_low):
        reach = span_text(ends[3], ends[4], decimals_for(ends[1], ends[2]))
        text += f" and a {percent(level)} prediction interval of {reach}"
    return text


def joint_text(test: Joint, symbol: str = "Q") -> str:
    """Return a joint test. `symbol` is its name where it is a χ²."""
    if np.isnan(test.statistic):
        return "not tested"
    if test.is_fiducial:
        return f"fiducial {p_text(test.p_value)}"
    name = symbol if np.isinf(test.dof) else "F"
    return statistic_text(name, test.statistic, [test.terms, test.dof], test.p_value)


def estimate_table(
    headers: tuple[str, str],
    frame: pd.DataFrame,
    level: float,
    extra: Mapping[str, Sequence[str]] | None = None,
) -> list[list[str]]:
    """Return a row for each estimate, with its interval, and its p-value if the frame has one."""
    columns = dict(extra or {})
    if "p_value" in frame:
        p_values = [p_text(p).removeprefix("p ").removeprefix("= ") for p in frame["p_value"]]
        columns = {"p": p_values} | columns
    rows = [[*headers, f"{percent(level)} CI", *columns]]
    for at, values in enumerate(frame[["estimate", "ci_low", "ci_high"]].to_numpy()):
        estimate, low, high = alike(values, decimals_for(values[1], values[2]))
        cells = (column[at] for column in columns.values())
        rows.append([name_text(frame.index[at]), estimate, f"{low} to {high}", *cells])
    return rows
