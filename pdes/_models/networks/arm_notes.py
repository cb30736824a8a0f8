"""What a table of arms says beside their statistics, and what was done to its rows."""

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers
from pdes._columns.inputs.designs import read_designs
from pdes._columns.roles import only_roles
from pdes._columns.values import as_texts
from pdes._effects.estimates import Estimates
from pdes._measures import forms
from pdes._models.networks.evidence import Gathered
from pdes._options.values import ColumnMap
from pdes._preparation.completion import Completion
from pdes._problems import counted, listing, refusal
from pdes._routes.clusters import CLUSTERED, adjust_for_clusters
from pdes._routes.request import taken_as_independent


def inflation_of(gathered: Gathered, given: ColumnMap) -> Floats:
    """Return the factor on each row's variance, and leave out cluster trials that lack a part."""
    table = gathered.table
    ones = np.ones(len(table.frame))
    estimates = Estimates(ones, ones, ones, ones)
    clustering = adjust_for_clusters(table, given, estimates)
    if clustering.problems and gathered.setup.roles["errors"] == "raise":
        raise refusal(clustering.problems)
    for reason, marked in clustering.reasons.items():
        gathered.leave_out(marked, reason)
    designs = read_designs(table, given)
    notes = estimates.notes | {
        taken_as_independent("crossover"): designs.crossover,
        taken_as_independent("paired"): designs.paired,
    }
    for text, marked in notes.items():
        if count := gathered.count(marked):
            gathered.notes.append(f"Note on {counted(count, 'row')}: {text}.")
            gathered.remarks.append(("note", text, marked))
    if clustering.inflation is None:
        return ones
    roles = forms.CLUSTERS.roles
    found = table.roles.find(roles, only_roles(given, roles))
    gathered.columns |= {table.names[at]: role for role, at in found.items()}
    return clustering.inflation


def record_clusters(gathered: Gathered, inflation: Floats) -> None:
    gathered.record_clusters(clustered := inflation > 1)
    gathered.remarks.append(("derived", CLUSTERED, clustered))
    study, in_use = gathered.codes()[0], clustered[gathered.rows]
    if (partly := ~in_use & (np.bincount(study, in_use)[study] > 0)).any():
        gathered.notes.append(
            f"In {listing(gathered.study_names(partly), 6)}, only some arms have a cluster size "
            "and an ICC. The others were taken as not clustered."
        )


def record_derived(gathered: Gathered, completion: Completion, of_means: bool) -> None:
    """Record the means and SDs that were filled in, here or by an earlier `complete()`."""
    earlier = gathered.table.get("derived")
    texts = np.full(len(gathered.study), "", dtype=object) if earlier is None else as_texts(earlier)
    gathered.remark_on_each("derived", texts)
    derived = texts != ""
    for how, rows in completion.notes.items() if of_means else ():
        if count := gathered.count(rows):
            gathered.notes.append(f"In {counted(count, 'arm')}: {how}.")
            gathered.remarks.append(("derived", how, rows))
            derived = derived | rows
    gathered.record_derivations(derived)


def on_repeated_arms(gathered: Gathered, places: Integers, values: dict[str, Floats]) -> list[str]:
    """Say which arms were combined, and which of them look like one arm entered twice."""
    if not (repeated := np.bincount(places)[places] > 1).any():
        return []
    text = "it was combined with its study's other arms of that treatment"
    gathered.remarks.append(("note", text, gathered.spread(repeated)))
    studies = listing(gathered.study_names(repeated), 6)
    notes = [
        f"Arms with the same treatment were combined in {studies}. That is right only for "
        "different participants: if the rows are times or outcomes of one arm, select one first."
    ]
    if (copies := pd.DataFrame(values).assign(arm=places).duplicated().to_numpy()).any():
        rows = gathered.table.frame.index[gathered.rows[copies]]
        notes.append(
            f"In {counted(len(rows), 'row')} ({listing(rows, 6)}), an arm appears again with the "
            "same numbers. If that is a copy, its participants are counted twice."
        )
    return notes
