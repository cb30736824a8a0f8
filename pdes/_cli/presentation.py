"""A result, with the further analyses asked for, as JSON data and as text."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from pdes._advice import flag
from pdes._cli.console import Console
from pdes._problems import InputError
from pdes._results.base.result import Result, dressed, numbers_of, summary_of
from pdes._results.modelled import Modelled
from pdes._results.networks.network import Network
from pdes._results.pooled.fit import Fit, analyses_of
from pdes._results.pooled.subgroups import Subgroups

_WITH_FORESTS = (Fit, Subgroups, Network)
_REFIT = ["estimate", "ci_low", "ci_high", "p_value", "tau2", "i2"]


def describe(
    name: str,
    result: Result,
    options: argparse.Namespace,
    console: Console,
    added: Mapping[str, Result] | None = None,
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
        # Programs read these two from the JSON, and people are better served by the suited test.
        if key not in ("egger", "begg"):
            texts.append(str(found))
    for key, more in (added or {}).items():
        data[key] = numbers_of(more)
        texts.append(str(more))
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
        work |= {
            "asymmetry": fit.asymmetry,
            "egger": fit.egger,
            "begg": fit.begg,
            "trim_and_fill": fit.trim_and_fill,
        }
    return work


def _data(result: Result | pd.DataFrame) -> Any:
    if isinstance(result, pd.DataFrame):
        return result.rename_axis("level" if "variance" in result else "study").reset_index(
            allow_duplicates=True
        )
    return numbers_of(result)


def looks(options: argparse.Namespace) -> dict[str, Any]:
    """Return the forest plot's options that were given."""
    names = ("title", "xlabel", "favours", "xlim", "digits", "per", "color", "sort", "risk_of_bias")
    given = {name: getattr(options, name, None) for name in names}
    given["data_columns"] = getattr(options, "data_column", None)
    given["prediction"] = None if options.prediction else False
    return {name: value for name, value in given.items() if value not in (None, [])}


def styled(result: Result, options: argparse.Namespace, others: Sequence[Result] = ()) -> Result:
    """Return a result with the looks asked for. `others` are further fits, and further results."""
    chosen = looks(options)
    if fits := [own for own in others if isinstance(own, Fit)]:
        chosen["also"] = analyses_of(fits)
    if chosen and (options.plot not in (None, "forest") or not isinstance(result, _WITH_FORESTS)):
        raise InputError(f"{flag(next(iter(chosen)))} is for the forest plot of a pooled result.")
    return dressed(result, chosen, [own for own in others if not isinstance(own, Fit)])


def figure(result: Result, options: argparse.Namespace) -> Any:
    """Return the plot that `-o` is to write."""
    own = options.plot is None or (options.plot == "forest" and isinstance(result, _WITH_FORESTS))
    if not (own or hasattr(result, options.plot)):
        raise InputError(f"This analysis has no {options.plot} plot.")
    return result.plot() if own else getattr(result, options.plot)()
