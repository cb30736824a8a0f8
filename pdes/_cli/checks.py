"""The further results that a command adds to a fit, in its output and in its report."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdes._accessor import Accessor
from pdes._advice import flag
from pdes._cli.console import Console
from pdes._cli.effects import measure_options, reversal
from pdes._problems import InputError
from pdes._results.base.result import Result
from pdes._results.pooled.subgroups import Subgroups

# Each check, with the options that are its own.
_OPTIONS = {
    "pet_peese": (),
    "selection": ("steps", "side"),
    "bayes": ("tau_scale", "prior_mean", "prior_sd"),
    "absolute": ("ratio",),
    "multiverse": (),
}


def asked_for(options: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """Return the checks with their options, or refuse those that do not go with the rest."""
    found = {}
    for check, names in _OPTIONS.items():
        given = {n: getattr(options, n) for n in names if getattr(options, n) is not None}
        if (value := getattr(options, check)) is not None and value is not False:
            found[check] = given | ({"risk": value} if check == "absolute" else {})
        elif given:
            raise InputError(f"{flag(next(iter(given)))} goes with {flag(check)}.")
    if found and (options.moderators or options.multivariate):
        raise InputError(f"{flag(next(iter(found)))} is for a pooled effect, with no moderators.")
    if options.multiverse and (options.aggregate or options.shared_control or options.covariance):
        raise InputError("--multiverse takes --nested and --rho for several effects a study.")
    return found


def run(
    result: Result, rows: pd.DataFrame, options: argparse.Namespace, console: Console
) -> dict[str, Result]:
    """Return the checks of one result. `rows` are its rows as they were read."""
    fit, found = result.overall if isinstance(result, Subgroups) else result, {}
    for check, own in asked_for(options).items():
        console.stage(f"Running {check}")
        work: Callable[..., Result] = partial(_multiverse, rows, options)
        try:
            found[check] = (work if check == "multiverse" else getattr(fit, check))(**own)
        except InputError as error:
            console.tell(f"{check} was not run. {error}")
    return found


def _multiverse(rows: pd.DataFrame, options: argparse.Namespace) -> Result:
    nested = [options.multilevel] if options.multilevel else options.nested
    fixed = {"measure": options.measure, "rho": options.rho, "cluster": options.cluster}
    # As a list, the levels would be taken for alternatives.
    fixed |= {"nested": pd.Index(nested), "crossed": pd.Index(options.crossed)}
    fixed |= {"related": options.matrices or None, **measure_options(options)}
    given = {n: own for n, own in fixed.items() if own is not None and np.size(own)}
    shared = {name: getattr(options, name) for name in ("label", "level", "errors", "prefix")}
    shared |= {"columns": dict(options.column), "reverse": reversal(rows, options.reverse)}
    return Accessor(rows).multiverse(**shared, **given)
