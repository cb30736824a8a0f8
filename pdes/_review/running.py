"""From a plan to its review."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pdes._listener import Listener
from pdes._problems import counted, listing, warn
from pdes._review.analyses.expanding import Expansion
from pdes._review.analyses.first_look import check_without_tables
from pdes._review.analyses.fitting import fitted
from pdes._review.analyses.jobs import Job
from pdes._review.plans.mistakes import did_you_mean
from pdes._review.plans.plan import Plan, load
from pdes._review.plans.voice import in_a_plan
from pdes._review.presenting.record import Record
from pdes._review.review import Review
from pdes._review.tables.building import Tables
from pdes._review.tables.inputs import Inputs


@dataclass(frozen=True)
class Checked:
    """A plan with no mistake, whose files have been read, and of which nothing is fitted yet."""

    plan: Plan
    jobs: list[Job]
    notes: list[str]
    inputs: Inputs

    @property
    def paths(self) -> list[Path]:
        """Every file that was read."""
        return [*self.inputs.paths, *filter(None, [self.plan.path])]

    def record(self, listener: Listener) -> Record:
        """Fit all the analyses."""
        entries = fitted(self.jobs, listener)
        title = self.plan.data.get("title") or "Systematic review"
        return Record(title, entries, self.notes, self.inputs.hashes, self.plan.written, self.paths)


def checked(plan: Plan, frames: Mapping[str, pd.DataFrame]) -> Checked:
    """Read a plan's files and check it against them. All its mistakes are raised as one error."""
    inputs = Inputs(plan.folder, plan.words().casefold())
    with in_a_plan():
        check_without_tables(plan)
        tables = Tables(plan, frames, inputs)
        jobs = Expansion(plan, tables, inputs).jobs()
        unused = [name for name in tables.names if name not in tables.used]
        declared = plan.data.get("tables") or {}
        for name in unused:
            if name not in declared and not plan.mistakes.within(()):
                advice = did_you_mean(name, declared, "It has")
                plan.mistakes.add((), f"tables= has {name!r}, which the plan does not use.{advice}")
            tables.get(name, ("tables", name))
    plan.mistakes.refuse()
    notes = list(plan.notes)
    for name, table in tables.built.items():
        notes += [f"Table {name!r}: {note}" for note in table.notes] if table else []
    if unused:
        notes.append(f"No analysis uses the table {listing(unused)}.")
    return Checked(plan, jobs, notes, inputs)


def run(
    plan: "str | os.PathLike[str] | Mapping[str, Any]",
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Review:
    """Run a whole review from its plan.

    An analysis that fails does not stop the others. It is listed in `failures`, and in a warning.

    Args:
        plan: The path of a TOML file, or the same as a dict. Its files are looked for beside it; a
            dict's, in the working folder.
        tables: DataFrames by name, in place of those tables' files.

    Raises:
        InputError: With all the plan's mistakes, before anything is fitted. In its `problems`,
            `row` is the line and `column` the key.

    Examples:
        >>> import pdes
        >>> plan = {"analyses": [{"name": "Stay", "effects": {"measure": "hedges"}}]}
        >>> review = pdes.run(plan, tables={"trials": pdes.datasets.load("stroke")})
        >>> round(review["Stay"].estimate, 6)
        -0.537108
    """
    frames = {} if tables is None else tables
    if not isinstance(frames, Mapping) or not all(
        isinstance(f, pd.DataFrame) for f in frames.values()
    ):
        raise TypeError("tables= maps names to DataFrames, as in tables={'trials': frame}.")
    review = Review(checked(load(plan), frames).record(Listener()))
    if failures := review.failures:
        lines = [f"{title}: {reason}" for title, reason in list(failures.items())[:10]]
        count = counted(len(failures), "analysis", "analyses")
        warn("\n  ".join([f"{count} could not be run. All are in .failures.", *lines]))
    return review
