"""What a table says of each trial's design, and the variance of a cluster trial."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Mask
from pdes._columns.headers.text import squash
from pdes._columns.inputs.validation import validate
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._measures import forms
from pdes._options.values import ColumnMap
from pdes._routes.route import Outcome


@dataclass(frozen=True)
class Designs:
    """The rows that a column `design` calls one thing or another."""

    crossover: Mask
    parallel: Mask
    cluster: Mask


def read_designs(table: Columns, given: ColumnMap) -> Designs:
    """Return what the column says; nothing, if there is none."""
    positions = table.roles.candidates(["design"], only_roles(given, ["design"])).get("design", [])
    if len(positions) != 1:
        return Designs(*np.zeros((3, len(table.frame)), dtype=bool))
    codes, values = pd.factorize(table.at(positions[0]))

    def saying(word: str) -> Mask:
        texts = [squash(str(value)) for value in values]
        said = [word in text and f"non{word}" not in text for text in texts]
        marked: Mask = np.array([*said, False])[codes]
        return marked

    crossover = saying("crossover") | saying("abba")
    return Designs(crossover, saying("parallel") & ~crossover, saying("cluster"))


def adjust_for_clusters(table: Columns, given: ColumnMap, outcome: Outcome) -> Floats | None:
    """Multiply variances by 1 + (size − 1)·ICC, in place, and return that factor if any has one."""
    estimates = outcome.estimates
    roles = forms.CLUSTERS.roles
    positions = table.roles.find(roles, only_roles(given, roles))
    inputs = validate(table, forms.CLUSTERS, positions, "coerce")
    size, icc = inputs.values["cluster_size"], inputs.values["icc"]
    unadjusted = read_designs(table, given).cluster & np.isnan(size) & np.isnan(icc)
    words = (
        "a cluster trial, taken as it stands: unless it is adjusted, supply cluster_size and icc"
    )
    estimates.notes[words] = unadjusted
    if not positions:
        return None
    outcome.problems += inputs.problems
    outcome.reasons |= inputs.reasons | {
        "a cluster trial with no ICC: supply it in a column icc": (size > 1) & np.isnan(icc),
        "a cluster trial with no cluster size: supply it in a column cluster_size": (icc > 0)
        & np.isnan(size),
    }
    inflation: Floats = np.nan_to_num(1 + (size - 1) * icc, nan=1)
    rows, root = inflation > 1, np.sqrt(inflation)
    estimates.variance = estimates.variance * inflation
    effect, low, high = estimates.effect, estimates.low, estimates.high
    estimates.low = np.where(rows, effect + root * (low - effect), low)
    estimates.high = np.where(rows, effect + root * (high - effect), high)
    estimates.facts["clustered", True] = rows
    return inflation
