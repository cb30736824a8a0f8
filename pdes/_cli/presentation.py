"""A result, with the further analyses asked for, as JSON data and as text."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from pdes._cli.console import Console
from pdes._columns.problems import InputError
from pdes._results.modelled import Modelled
from pdes._results.result import Result, numbers_of, summary_of
from pdes._results.subgroups import Subgroups

_REFIT = ["estimate", "ci_low", "ci_high", "p_value", "tau2", "i2"]


def describe(
    name: str, result: Result, options: argparse.Namespace, console: Console
) -> tuple[dict[str, Any], str]:
    """Return the data for `--json`, and the text to print without it."""
    data = ({"analysis": name} if name else {}) | _data(result)
    texts = [f"== {name} ==\n{result}" if name else str(result)]
    if options.json:
        for note in summary_of(result).notes:
            console.tell(note)
    fit = result.overall if isinstance(result, Subgroups) else result
    further = _further(fit, options) if isinstance(fit, Modelled) else {}
    for key, work in further.items():
        console.stage(f"Running {key}")
        try:
            found = work()
        except InputError as error:
            if key in ("cumulative", "joint_test"):
                raise
            console.tell(f"{key} was not run. {error}")
            continue
        data[key] = _data(found)
        if isinstance(found, pd.DataFrame):
            table = found[_REFIT] if set(_REFIT) <= set(found) else found
            found = f"{key}, on the analysis scale\n{table.to_string(float_format='{:.4g}'.format)}"
        texts.append(str(found))
    return data, "\n\n".join(texts)


def _further(fit: Any, options: argparse.Namespace) -> dict[str, Callable[[], Any]]:
    work: dict[str, Callable[[], Any]] = {}
    if options.sensitivity:
        work |= {"leave_one_out": fit.leave_one_out, "influence": fit.influence}
    if options.blup:
        work["blup"] = fit.blup
    if options.profile:
        work["components_ci"] = fit.components_ci
    if options.joint_test:
        work["joint_test"] = partial(fit.test, options.joint_test)
    if options.cumulative:
        work["cumulative"] = partial(fit.cumulative, options.cumulative)
    if options.bias:
        work |= {"egger": fit.egger, "begg": fit.begg, "trim_and_fill": fit.trim_and_fill}
    return work


def _data(result: Result | pd.DataFrame) -> Any:
    if isinstance(result, pd.DataFrame):
        return result.rename_axis("level" if "variance" in result else "study").reset_index(
            allow_duplicates=True
        )
    return numbers_of(result)


def figure(result: Result, options: argparse.Namespace) -> Any:
    """Return the plot that `-o` is to write."""
    kind = options.plot or "plot"
    if not hasattr(result, kind):
        raise InputError(f"This analysis has no {kind} plot.")
    return getattr(result, kind)()
