"""The one function that runs a specification."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pdes._advice import option
from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._columns.rows.groups import group_rows
from pdes._columns.table import Columns
from pdes._listener import Listener
from pdes._models.gate import admit
from pdes._models.pooled.analyses import analysis_of
from pdes._models.pooled.grouped_pooling import pool_by
from pdes._options.model import MODELS
from pdes._options.values import as_list
from pdes._problems import InputError, OptionError
from pdes._results.base.result import Presented, Result
from pdes._results.pooled.multilevel import fit_of
from pdes._results.pooled.subgroups import fit_subgroups
from pdes._results.regressions.regression import fit_regression
from pdes._routes.effects import effects
from pdes._routes.questions import refuse_wide_network
from pdes._routes.request import Request
from pdes._running import rows
from pdes._running.analyses import Analyses, Attempt, PooledGroups
from pdes._running.covariance import with_covariance_of
from pdes._running.settling import settled, with_free_prefix
from pdes._specification import Specification

# More plain fits than this are pooled at once, and have no report of their own.
MANY = 100


def run(
    frame: pd.DataFrame,
    specification: Specification,
    listener: Listener | None = None,
) -> Analyses | PooledGroups:
    """Select the rows, compute their effects, and fit and check each analysis among them."""
    listener = listener or Listener()
    if specification.options["covariance"] is not None and specification.rows:
        frame = frame if frame.index.is_unique else frame.reset_index(drop=True)
    table, specification = rows.prepared(frame, specification, listener)
    specification = settled(table, specification)
    if _computes_effects(specification):
        specification = with_free_prefix(table, specification)
    by = as_list(specification.rows.get("by"))
    if specification.kind == "pool_by":
        if by or specification.forest:
            raise OptionError("pool_by gives one table, with no further groups and no plot.")
        return _pooled_at_once(table, specification, listener)
    if _is_plain(table, specification):
        if len(group_rows(Columns(table), by, option("by"))[1]) > MANY:
            return _pooled_at_once(table, _as_pool_by(specification), listener)
        analyses = _plain_fits(table, specification, listener)
    else:
        attempts = _attempts(frame, table, specification, listener)
        analyses = Analyses(sorted(attempts, key=_has_failed), grouped=bool(by))
    if not analyses.done:
        raise InputError("No analysis could be done.")
    return analyses


def _has_failed(attempt: Attempt) -> bool:
    return attempt.presented is None


def _pooled_at_once(
    table: pd.DataFrame, specification: Specification, listener: Listener
) -> PooledGroups:
    with_effects = effects_for(table, specification, listener)
    listener.stage("Pooling the groups")
    setup, singly = admit(with_effects, specification), specification.with_model("pool", keys=None)

    def attempt(name: str, members: pd.DataFrame) -> Attempt:
        return _attempt(name, members, None, singly, listener)

    return PooledGroups(pool_by(setup), setup, attempt)


def _plain_fits(table: pd.DataFrame, specification: Specification, listener: Listener) -> Analyses:
    """Fit each group, and give it the `note` that it has in the table of `pool_by`."""
    with_effects = effects_for(table, specification, listener)
    groups = list(rows.split(with_effects, as_list(specification.rows["by"])))
    briefs = _briefs(with_effects, specification, len(groups))
    attempts = [
        replace(_attempt(name, members, None, specification, listener), brief=briefs[place])
        for name, place, members in groups
    ]
    return Analyses(sorted(attempts, key=_has_failed), grouped=True)


def _computes_effects(specification: Specification) -> bool:
    """Whether effects come first. A network, a test's accuracy and a multiverse make their own."""
    makes_its_own = specification.kind in ("network", "diagnostic", "multiverse")
    return specification.effects is not None and not makes_its_own


def _is_plain(table: pd.DataFrame, specification: Specification) -> bool:
    """Whether it asks for an ordinary fit of each group, which `pool_by` can give too."""
    if specification.kind != "pool" or not as_list(specification.rows.get("by")):
        return False
    more = specification.include or specification.forest.get("also") or ANALYSIS in table
    return not more and specification.given <= set(MODELS["pool_by"].options)


def effects_for(
    table: pd.DataFrame, specification: Specification, listener: Listener
) -> pd.DataFrame:
    """Return the table with the effects that a specification asks for, if it asks for any."""
    if not _computes_effects(specification):
        return table
    listener.stage("Computing effects")
    options: dict[str, Any] = dict(specification.effects or {})
    shared = {name: value for name, value in specification.all_roles.items() if name != "label"}
    shared["level"] = options.pop("level", specification.options["level"])
    request = Request.of(table, shared | {"reverse": options.pop("reverse", False)})
    by = as_list(specification.rows.get("by"))
    refuse_wide_network(request.table, by)
    computed = effects(request, options.pop("measure", None), options, by=by)
    listener.computed(table, computed, specification)
    return computed


def _attempts(
    frame: pd.DataFrame, table: pd.DataFrame, specification: Specification, listener: Listener
) -> Iterator[Attempt]:
    """Run each analysis of a RevMan export, and within it each group."""
    exported = ANALYSIS in table and _computes_effects(specification)
    by = as_list(specification.rows.get("by"))
    for analysis, _, part in rows.split(table, [ANALYSIS] if exported else []):
        listener.turn_to(analysis)
        if analysis:
            part = part.dropna(axis="columns", how="all")
        try:
            with_effects = effects_for(part, specification, listener)
        except ValueError as error:
            yield _failed(analysis, error, listener)
            continue
        as_read = {place: members for _, place, members in _as_read(part, specification)}
        for group, place, members in rows.split(with_effects, by):
            name = ", ".join(filter(None, (analysis, group)))
            narrowed = with_covariance_of(specification, frame, members)
            yield _attempt(name, members, as_read.get(place), narrowed, listener)


def _as_read(
    part: pd.DataFrame, specification: Specification
) -> list[tuple[str, int, pd.DataFrame]]:
    """Return each group's rows before their effects, which a multiverse computes in other ways."""
    # Rows that are combined first have only their effects to go by.
    if "multiverse" not in specification.include or "aggregate" in specification.given:
        return []
    return list(rows.split(part, as_list(specification.rows.get("by"))))


def _as_pool_by(specification: Specification) -> Specification:
    return specification.with_model("pool_by", keys=specification.rows["by"])


def _briefs(table: pd.DataFrame, specification: Specification, count: int) -> list[str]:
    with warnings.catch_warnings():
        # Each group's own fit says these things, or why there is none.
        warnings.simplefilter("ignore", UserWarning)
        try:
            return pool_by(admit(table, _as_pool_by(specification)))["note"].tolist()
        except ValueError:
            return [""] * count


def _attempt(
    name: str,
    table: pd.DataFrame,
    as_read: pd.DataFrame | None,
    specification: Specification,
    listener: Listener,
) -> Attempt:
    listener.stage(f"Pooling {name}")
    listener.turn_to(name)
    try:
        result = _fit(table, specification)
    except ValueError as error:
        if name and specification.kind == "network" and isinstance(error, InputError):
            raise InputError(f"{name}: {error}", error.problems) from None
        return _failed(name, error, listener)
    forest = specification.forest.copy()
    if others := as_list(forest.get("also")):
        forest["also"] = [_by_another_method(table, specification, other) for other in others]
    instead: dict[str, Callable[[], Result]] = {}
    if as_read is not None:
        from pdes._models.multiverses.choices import around, rows_of_fit
        from pdes._models.multiverses.combinations import starts_from

        source, multiverse = rows_of_fit(as_read, specification), around(specification)
        # A file that has effects already may give others, and then the fit's own table is used.
        if starts_from(admit(source, multiverse), rows_of_fit(table, specification)):
            instead["multiverse"] = partial(_fit, source, multiverse)
    return Attempt(name, Presented.of(result, specification.include, forest, listener, instead))


def _failed(name: str, error: ValueError, listener: Listener) -> Attempt:
    """One analysis that cannot be done does not stop the others. A bad option or cell stops all."""
    bad_cells = isinstance(error, InputError) and bool(error.problems["row"].notna().all())
    if not name or bad_cells or isinstance(error, OptionError):
        raise error
    listener.turn_to("")
    listener.tell(f"Not analyzed, {name}: {error}")
    return Attempt(name, failure=str(error))


def _by_another_method(table: pd.DataFrame, specification: Specification, method: str) -> Result:
    """Pool all the rows, with the z test, which is the one that every method has."""
    if specification.kind not in ("pool", "subgroups"):
        raise OptionError(f"{option('also')} is for the forest plot of a pooled result.")
    changes = {"method": method, "test": None, "subgroups": None, "tau2": None}
    return _fit(table, specification.with_model("pool", **changes))


def _fit(table: pd.DataFrame, specification: Specification) -> Result:
    """Pass the gate, and fit. Models that few reviews use are imported when they are."""
    setup = admit(table, specification)
    match specification.kind:
        case "subgroups":
            return fit_subgroups(analysis_of(setup))
        case "regress":
            return fit_regression(analysis_of(setup))
        case "multivariate":
            from pdes._results.regressions.multivariate import fit_multivariate

            return fit_multivariate(analysis_of(setup))
        case "network":
            from pdes._results.networks.network import fit_network

            return fit_network(setup)
        case "diagnostic":
            from pdes._results.diagnostic import fit_diagnostic

            return fit_diagnostic(setup)
        case "multiverse":
            from pdes._results.multiverse import fit_multiverse

            return fit_multiverse(setup)
    return fit_of(analysis_of(setup))
