"""From the command's options to the call that pools."""

import argparse
from typing import Any

import pandas as pd

from pdes._accessor import Accessor
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._files.matrix import read_matrix
from pdes._measures import forms
from pdes._models.diagnostic import is_diagnostic
from pdes._problems import InputError
from pdes._routes.back import tallies

_OF_DEPENDENCE = ("nested", "crossed", "related", "covariance", "shared_control", "cluster")
_FURTHER: tuple[str, ...] = ("sensitivity", "cumulative", "bias", "blup", "profile", "also")
_FURTHER += ("pet_peese", "selection", "bayes", "absolute", "multiverse")


def is_plain(options: argparse.Namespace) -> bool:
    """Whether a single ordinary fit is all that was asked for."""
    others = ("subgroups", "moderators", "multilevel", "multivariate", "aggregate", "rho")
    return not any(getattr(options, name) for name in (*others, *_OF_DEPENDENCE, *_FURTHER))


def prepare(options: argparse.Namespace) -> None:
    """Refuse options that do not go together, and read the matrices."""
    moderated = options.moderators or options.multivariate
    if moderated and (options.cumulative or options.bias):
        raise InputError("--moderators and --multivariate do not take --cumulative or --bias.")
    if not moderated and (options.joint_test or not options.intercept):
        raise InputError("--joint-test and --no-intercept go with --moderators.")
    if options.structure and not options.multivariate:
        raise InputError("--structure goes with --multivariate.")
    if options.multivariate and (options.subgroups or options.crossed or options.related):
        raise InputError("--multivariate does not take --subgroups, --crossed or --related.")
    if options.covariance and (options.shared_control or options.aggregate):
        raise InputError("--covariance does not go with --shared-control or --aggregate.")
    if options.multilevel and options.nested:
        raise InputError("--multilevel is --nested with one level: give one of them.")
    options.matrices = {column: read_matrix(path) for column, path in options.related}
    options.sampling = options.covariance and read_matrix(options.covariance).to_numpy()


def shared(options: argparse.Namespace) -> dict[str, Any]:
    """Return the options that every way of pooling takes."""
    # These read the input again, which a file of results may not have recorded.
    roles = tallies.ROLES if options.method in ("mh", "peto", "one_stage") else set()
    columns = only_roles(dict(options.column), roles)
    common = {"level": options.level, "errors": options.errors, "prefix": options.prefix}
    return common | {"columns": columns}


def fit(frame: pd.DataFrame, options: argparse.Namespace) -> Any:
    """Return the result of one analysis."""
    given, rho = shared(options) | {"label": options.label}, options.rho
    reading = {"errors": options.errors, "prefix": options.prefix}
    if options.aggregate:
        frame = Accessor(frame).aggregate(
            options.aggregate, rho=rho, level=options.level, **reading
        )
        rho = None
    table, covariance = Accessor(frame), _covariance(frame, options)
    if options.shared_control:
        by, own, rho = options.shared_control, rho or 0, None
        covariance = table.covariance(by, rho=own, shared_control=True, **reading)
    model = {"rho": rho, "covariance": covariance, "cluster": options.cluster}
    model |= {"test": options.test} | ({"method": options.method} if options.method else {})
    nested = [options.multilevel] if options.multilevel else options.nested
    if options.multivariate:
        moderators = [name.strip() for name in (options.moderators or "").split("+") if name]
        model |= {"structure": options.structure or "unstructured", "moderators": moderators}
        study = _study(frame, nested, options.label)
        return table.multivariate(study, options.multivariate, **model, **given)
    model |= {"crossed": options.crossed or None, "related": options.matrices or None}
    if options.subgroups:
        return table.subgroups(
            options.subgroups, tau2=options.tau2, nested=nested, **model, **given
        )
    if options.moderators:
        model |= {"formula": options.moderators, "intercept": options.intercept}
        return table.regress(nested=nested, **model, **given)
    defaults = (value is None or str(value) in ("z", "reml") for value in model.values())
    if options.multilevel and all(defaults):
        return table.multilevel(options.multilevel, **given)
    return table.pool(nested=nested, **model, **given)


def _covariance(frame: pd.DataFrame, options: argparse.Namespace) -> Any:
    """Return the part of the file's matrix for these rows."""
    matrix, every = options.sampling, options.file_rows
    if matrix is None or len(matrix) != len(every) or options.arm or not every.is_unique:
        return matrix
    rows = every.get_indexer(frame.index)
    return matrix[rows][:, rows]


def _study(frame: pd.DataFrame, nested: list[str], label: str | None) -> Any:
    table = Columns(frame)
    if len(nested) == 1:
        return nested[0]
    if nested or (name := table.studies.names(label).name) not in table.labels:
        raise InputError("--multivariate needs one column of studies: name it with --nested.")
    return name


def wants_diagnostic(frame: pd.DataFrame, options: argparse.Namespace) -> bool:
    """Whether the table is of a test's accuracy, and no measure was asked for."""
    given = dict(options.column)
    named_others = len(only_roles(given, forms.DIAGNOSTIC.roles)) < len(given)
    return not options.measure and not named_others and is_diagnostic(frame, given)


def diagnostic(frame: pd.DataFrame, options: argparse.Namespace) -> Any:
    """Return the bivariate model."""
    if not is_plain(options) or options.method or options.test != "z" or options.reverse:
        raise InputError(
            "The table is of a test's accuracy, whose bivariate model takes no pooling options. "
            "For one result a group, use --by."
        )
    given = {name: getattr(options, name) for name in ("label", "level", "errors")}
    return Accessor(frame).diagnostic(columns=dict(options.column), **given)


def other_fits(frame: pd.DataFrame, options: argparse.Namespace) -> list[Any]:
    """Return the fits that `--also` asks for: the same rows by other methods."""
    plain = vars(options) | {"subgroups": None, "test": "z"}
    return [fit(frame, argparse.Namespace(**plain | {"method": own})) for own in options.also]
