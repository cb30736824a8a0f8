"""Running a plan's jobs. Each is a specification, and `run` does all the statistics."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from pdes._listener import Listener
from pdes._problems import InputError
from pdes._results.base.result import Presented, notes_of_result
from pdes._review.analyses.entries import Entry, Estimate, estimates_of, rows_of
from pdes._review.analyses.jobs import MAIN, Job
from pdes._review.plans.voice import in_a_plan
from pdes._running.analyses import Analyses
from pdes._running.run import run
from pdes._running.together import Together, goes_together, unused_roles

# Fewer fits than this are as quickly made one by one.
_FEWEST_TOGETHER = 5
_SAME = "It gives just the result of its parent, so what it changes had no effect."


class _Ear(Listener):
    """Keeps what a run tells, for the notes."""

    def __init__(self) -> None:
        self.heard: list[str] = []

    def tell(self, message: str) -> None:
        self.heard.append(message)


@contextmanager
def _listening() -> Iterator[_Ear]:
    ear = _Ear()
    with in_a_plan(), warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: ear.tell(str(message))
        yield ear


def fitted(jobs: Sequence[Job], listener: Listener) -> list[Entry]:
    """Return an entry for every job, in their order."""
    batches: dict[tuple[int, int], list[Job]] = {}
    for job in jobs:
        batches.setdefault((id(job.scope), id(job.specification)), []).append(job)
    entries: dict[Job, Entry] = {}
    for batch in batches.values():
        usable = [job for job in batch if len(job.rows)]
        together = _together(usable) if len(usable) >= _FEWEST_TOGETHER else None
        places = {job: at for at, job in enumerate(usable)} if together else {}
        for job in batch:
            listener.progress(len(entries), len(jobs), str(job.title))
            if together is not None and job in places:
                entries[job] = _of_batch(job, together, places[job])
            else:
                entries[job] = _entry(job)
    listener.progress(len(jobs), len(jobs), "")
    in_order = [replace(entries[job], conditions=job.conditions) for job in jobs]
    return list(_with_idle_variants_noted(jobs, in_order))


def _together(jobs: Sequence[Job]) -> Together | None:
    """Anything to be told or refused is left to the single fits, which know whose it is."""
    frame, specification = jobs[0].scope.frame, jobs[0].specification
    if jobs[0].unread or not goes_together(frame, specification):
        return None
    with _listening() as ear:
        try:
            together = Together(frame, [job.rows for job in jobs], specification)
        except ValueError:
            return None
    return None if ear.heard else together


def _of_batch(job: Job, together: Together, place: int) -> Entry:
    if (brief := together.brief(place)) is None:
        return _entry(job, together, place)

    def presenting() -> Presented:
        with _listening() as ear:
            return _presented(job, ear, together, place)

    estimate = Estimate("", brief.numbers, brief.scale, job.specification.options["level"])
    return Entry(
        job.title, [*job.notes, *brief.notes], partial(rows_of, job), [estimate], presenting
    )


def _presented(job: Job, ear: _Ear, together: Together | None, place: int) -> Presented:
    if together is not None:
        rows = together.rows(place)
        job.remember_steps(rows)
        return together.fit(rows, ear)
    if not len(job.rows):
        raise InputError("No row meets its conditions.")
    outcome = run(*job.ready(), ear)
    assert isinstance(outcome, Analyses)
    return outcome.done[0][1]


def _entry(job: Job, together: Together | None = None, place: int = 0) -> Entry:
    listing = partial(rows_of, job)
    with _listening() as ear:
        try:
            presented = _presented(job, ear, together, place)
            notes = [*job.notes, *ear.heard, *notes_of_result(presented)]
            notes += _on_unused_roles(job, presented)
            notes += _on_its_plot(presented) if job.specification.forest else []
            estimates = estimates_of(presented.result)
        except ValueError as error:
            failure = "\n".join([*ear.heard, str(error)])
            if job.specification.rows and "is not a column" in failure:
                failure += (
                    " With arms, a column is kept only if it is the same in all a study's arms."
                )
        except Exception as error:  # whatever went wrong, the other analyses are still wanted
            failure = f"pdes failed, which is a fault of its own: {type(error).__name__}: {error}"
        else:
            return Entry(job.title, notes, listing, estimates, lambda: presented)
    return Entry(job.title, job.notes, listing, failure=failure)


def _on_unused_roles(job: Job, presented: Presented) -> list[str]:
    """Of two columns that do one job, the better is read. The other may be the one meant."""
    unused = unused_roles(job.specification, presented.result)
    filled = {
        r: name for r, name in unused.items() if not job.scope.value(name).blank[job.rows].all()
    }
    names = ", ".join(f"{name!r} ({role})" for role, name in filled.items())
    return [f"Named, and used in no row, since other columns came first: {names}."] if names else []


def _on_its_plot(presented: Presented) -> list[str]:
    try:
        presented.forest()
    except ValueError as error:
        return [f"Its forest plot cannot be drawn. {error}"]
    return []


def _with_idle_variants_noted(jobs: Sequence[Job], entries: list[Entry]) -> Iterator[Entry]:
    def numbers(entry: Entry) -> list[float]:
        return [value for estimate in entry.estimates for value in estimate.numbers.values()]

    parents = {entry.title: entry for entry in entries if entry.title.variant == MAIN}
    # These give more than their pooled estimate.
    fuller = {
        job.title[:3]
        for job in jobs
        if job.title.key or job.specification.kind == "subgroups" or job.specification.include
    }
    for entry in entries:
        parent = parents.get(entry.title._replace(variant=MAIN), entry)
        if parent is not entry and entry.estimates and entry.title[:3] not in fuller:
            ours, theirs = numbers(entry), numbers(parent)
            if len(ours) == len(theirs) and np.allclose(ours, theirs, 1e-9, 0, equal_nan=True):
                entry = replace(entry, notes=[*entry.notes, _SAME])
        yield entry
