"""A result, with the further analyses asked for, as JSON data and as text."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from pdes._cli.console import Console
from pdes._columns.problems import InputError
from pdes._reports.workbook import figures
from pdes._results.fit import Fit
from pdes._results.narrative import Result, overall
from pdes._results.regression import Regression
from pdes._results.small_studies import AsymmetryTest
from pdes._results.subgroups import Subgroups

_REGRESSION = ("k", "tau2", "i2", "r2", "qm", "qm_p_value", "qe", "qe_p_value", "notes")
_REFIT = ["estimate", "ci_low", "ci_high", "p_value", "tau2", "i2"]


def describe(
    name: str, result: Result | Regression, options: argparse.Namespace, console: Console
) -> tuple[dict[str, Any], str]:
    """Return the data for `--json`, and the text to print without it."""
    data = ({"analysis": name} if name else {}) | _data(result)
    texts = [f"== {name} ==\n{result}" if name else str(result)]
    if options.json:
        for note in result._summary().notes:
            console.tell(note)
    further = {} if isinstance(result, Regression) else _further(overall(result), options)
    for key, work in further.items():
        console.stage(f"Running {key}")
        try:
            found = work()
        except InputError as error:
            if key == "cumulative":
                raise
            console.tell(f"{key} was not run. {error}")
            continue
        data[key] = _data(found)
        if isinstance(found, pd.DataFrame):
            table = found[_REFIT] if "estimate" in found else found
            found = f"{key}, on the analysis scale\n{table.to_string(float_format='{:.4g}'.format)}"
        texts.append(str(found))
    return data, "\n\n".join(texts)


def _further(fit: Fit, options: argparse.Namespace) -> dict[str, Callable[[], Any]]:
    work: dict[str, Callable[[], Any]] = {}
    if options.sensitivity:
        work |= {"leave_one_out": fit.leave_one_out, "influence": fit.influence}
    if options.cumulative:
        work["cumulative"] = partial(fit.cumulative, options.cumulative)
    if options.bias:
        work |= {"egger": fit.egger, "begg": fit.begg, "trim_and_fill": fit.trim_and_fill}
    return work


def _data(result: Any) -> Any:
    if isinstance(result, pd.DataFrame):
        return result.rename_axis("study").reset_index()
    if isinstance(result, AsymmetryTest):
        return {name: getattr(result, name) for name in ("statistic", "p_value", "k", "notes")}
    if isinstance(result, Subgroups):
        groups = [{"group": group} | _data(fit) for group, fit in result.items()]
        between = {"q_between": result.q_between, "p_between": result.p_value, "subgroups": groups}
        return _data(result.overall) | between
    excluded = {"excluded": result.excluded.assign(row=list(result.excluded.index))}
    if isinstance(result, Regression):
        own = {name: getattr(result, name) for name in _REGRESSION}
        return own | {"coefficients": result.coefficients.reset_index()} | excluded
    more = {"tau2_ci": result.tau2_ci, "weights": result.weights, "notes": result.notes}
    return figures(result) | more | excluded
