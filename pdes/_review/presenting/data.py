"""A review as JSON, and as what a pickle holds. A key may be added, and none renamed."""

from dataclasses import fields
from typing import Any

from pdes._formatting import name_text
from pdes._options.fields import fields_of
from pdes._options.report import ForestOptions
from pdes._reports.description import Section
from pdes._results.base.included import Included
from pdes._results.base.layout import Layout
from pdes._results.base.result import Presented, check_of
from pdes._results.pooled.multilevel import fit_of
from pdes._results.pooled.subgroups import Subgroups
from pdes._review.analyses.entries import Entry, Estimate, estimates_of
from pdes._review.analyses.jobs import Title
from pdes._review.presenting.record import Record, title_columns

FORMAT = 1
# The list in which each kind of fit stands.
LISTS = {"": "analyses", "subgroups": "subgroups", "moderators": "regressions"}


def as_dict(record: Record) -> dict[str, Any]:
    """Return what `--json` prints."""
    data: dict[str, Any] = {"format": FORMAT, "title": record.title, "version": record.version}
    data |= {name: [] for name in LISTS.values()}
    for entry in record.entries:
        title = entry.title
        one: dict[str, Any] = title_columns(title) | ({"by": title.part} if title.key else {})
        one |= {"failure": entry.failure} if entry.failure else entry.presented.to_dict()
        if not entry.failure:
            ends = ("term", "estimate", "ci_low", "ci_high")
            shown = (
                [e.term, *(x if abs(x) < float("inf") else None for x in e.shown.tolist())]
                for e in (*entry.estimates, *_of_groups(entry))
            )
            one["shown"] = [dict(zip(ends, row, strict=True)) for row in shown]
        data[LISTS[title.key]].append(one | {"rows": entry.listing()})
    more = {"failures": record.failures, "notes": list(record.notes), "inputs": dict(record.hashes)}
    return data | more | {"plan": record.plan_text()}


def _of_groups(entry: Entry) -> list[Estimate]:
    result = entry.presented.result
    groups = result.items() if isinstance(result, Subgroups) else ()
    return [estimates_of(fit)[0]._replace(term=name_text(group)) for group, fit in groups]


def stored(record: Record) -> dict[str, Any]:
    """Return plain data, and results, which store themselves."""
    entries = []
    for entry in record.entries:
        one = {"title": tuple(entry.title), "notes": list(entry.notes), "rows": entry.listing()}
        one["conditions"] = list(entry.conditions)
        entries.append(
            one | ({"failure": entry.failure} if entry.failure else _stored(entry.presented))
        )
    return {
        "title": record.title,
        "entries": entries,
        "notes": list(record.general_notes),
        "inputs": dict(record.hashes),
        "plan": record.plan_text(),
        "version": record.version,
    }


def _stored(presented: Presented) -> dict[str, Any]:
    """A check that is only a plot is drawn again."""
    checks = [
        (check.name, None if isinstance(check.value, Section) else check.value, check.for_readers)
        for check in presented.checks
    ]
    forest, plain = {}, Layout()
    for name in (field.name for field in fields(plain) if field.name in fields_of(ForestOptions)):
        value = getattr(presented.layout or plain, name)
        if value not in (getattr(plain, name), []):
            forest[name] = list(map(fit_of, value)) if name == "also" else value
    return {"result": presented.result, "checks": checks, "forest": forest}


def restored(version: int, data: dict[str, Any]) -> Record:
    """Return the record that `stored` gave this for."""
    if version > FORMAT:
        raise ValueError("This review was stored by a later pdes. Upgrade pdes to open it.")
    entries = list(map(_entry, data["entries"]))
    return Record(
        data["title"],
        entries,
        data["notes"],
        data["inputs"],
        lambda: data["plan"],
        (),
        data["version"],
    )


def _entry(data: dict[str, Any]) -> Entry:
    start = Title(*data["title"]), data["notes"], lambda: data["rows"]
    if "failure" in data:
        return Entry(*start, failure=data["failure"])
    result = data["result"]

    def presenting() -> Presented:
        checks = []
        for name, value, for_readers in data["checks"]:
            drawing = check_of(result, name) if value is None else None
            checks.append(Included(name, drawing() if drawing else value, for_readers))
        return Presented(result, checks, Presented.of(result, {}, data["forest"]).layout)

    return Entry(*start, estimates_of(result), presenting, conditions=data["conditions"])
