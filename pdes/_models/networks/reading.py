"""Which form a network's table is in, and its reference treatment."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._columns.headers.labels import names_arms, pair_of_arms
from pdes._columns.roles import LABEL_ROLES, ROLES, checked_map
from pdes._columns.rows.lookalikes import folded
from pdes._columns.table import Columns
from pdes._columns.values import Column
from pdes._formatting import name_text
from pdes._models.gate import Setup
from pdes._models.inputs.identity import identify
from pdes._models.networks.arms import from_arms
from pdes._models.networks.evidence import Evidence
from pdes._models.networks.pairs import from_pairs
from pdes._models.networks.sides import Naming, control_rank, further_arms
from pdes._options.values import as_list
from pdes._problems import InputError, OptionError, listing

_PAIR = ("arm1", "arm2")


def read_network(setup: Setup) -> Evidence:
    """Read one row an arm, or one row a contrast."""
    table, options = setup.table, setup.specification.options
    named = checked_map(setup.roles["columns"], [*ROLES, *_PAIR])
    statistics = {role: name for role, name in named.items() if role not in (*LABEL_ROLES, *_PAIR)}
    by_role = [named[role] for role in ("arm", *_PAIR) if role in named]
    asked = as_list(options["arm"])
    if asked and not set(by_role) <= set(asked):
        raise OptionError(
            f"{option('columns')} names {listing(by_role)} for the arms, and {option('arm')} names "
            f"{listing(asked)}: give one."
        )
    names = asked or by_role or _columns_of_arms(table)
    if not names and (further := further_arms(table)):
        raise InputError(
            f"The table has more than two arms side by side ({listing(further, 4)}), which a "
            "network does not read. Give it one row an arm."
        )
    if len(names) not in (1, 2):
        raise InputError(
            f"Name the column of treatments with {option('arm')}, or for contrasts the two. "
            f"The columns are {listing(table.labels)}."
        )
    arms = [table.named(name, "arm") for name in names]
    study, label = options["study"], setup.specification.roles.get("label")
    if study is not None and label is not None and study != label:
        raise OptionError(
            f"{option('label')} would not be used beside {option('study')}: give one."
        )
    if study is not None and named.get("study", study) != study:
        raise OptionError(
            f"{option('columns', {'study': named['study']})} would not be used beside "
            f"{option('study', study)}: give one."
        )
    studies = _studies(table, setup.roles["label"] if study is None else study, len(arms) == 2)
    if len(arms) == 2:
        naming: Naming = "order" if asked else "roles" if by_role else "headers"
        return from_pairs(setup, studies, arms, statistics, naming)
    return from_arms(setup, studies, arms[0], statistics)


def _columns_of_arms(table: Columns) -> list[Hashable]:
    if not table.guesses:
        return [name for name in ("arm", *_PAIR) if name in table.names]
    if pair := pair_of_arms(table.names):
        return [table.labels[at] for at in pair]
    headed: list[Hashable] = [
        table.labels[at] for at, name in enumerate(table.names) if names_arms(name)
    ]
    varied = [name for name in headed if table.named(name, "arm").nunique() != 1]
    # Beside a column of names, "Arm" may only number a study's arms.
    texts = [name for name in varied if table.named(name, "arm").dtype.kind not in "iufb"]
    candidates = texts or varied
    return candidates if len(candidates) == 1 else []


def _studies(table: Columns, study: Hashable | None, pairs: bool) -> Column:
    if study is not None:
        return table.named(study, "study")
    if (identity := identify(table, None)) is None:
        why = ", so that trials with several arms are known" if pairs else ""
        raise InputError(
            f"Name the column of studies with {option('study')}{why}. "
            f"The columns are {listing(table.labels)}."
        )
    column = table.named(identity.column, "study")
    known = column.notna().to_numpy()
    if len(np.unique(identity.codes[known])) == column.nunique():
        return column
    # An author's studies are told apart by their year.
    turn = pd.Series(identity.codes).groupby(column.to_numpy()).rank(method="dense").to_numpy()
    return (column.astype(str) + [f" ({number:.0f})" for number in turn]).where(known)


def reference_of(evidence: Evidence, reference: object) -> int:
    """Return the treatment named; by default a placebo or control, else the most studied."""
    names, contrasts = evidence.treatments, evidence.contrasts
    if reference is not None:
        for alike in (lambda name: name, lambda name: folded(name_text(name))):
            matching = [at for at, name in enumerate(names) if alike(name) == alike(reference)]
            if len(matching) == 1:
                return matching[0]
        raise InputError(f"{option('reference', reference)} is not one of {listing(names)}.")
    studies = contrasts.studies_of_each()
    ranks = np.array([control_rank(name) for name in names])
    return int(np.argmax(studies + studies.sum() * ranks))
