"""What has changed since an earlier run: studies, and results."""

import json
import math
import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from pdes._files.grid import check_size
from pdes._formatting import alike, cell_text, decimals_for
from pdes._problems import InputError
from pdes._reports.notes import said_once
from pdes._review.analyses.jobs import Title
from pdes._review.presenting.data import FORMAT, LISTS

Fits: TypeAlias = dict[Title, dict[str, Any]]

# A search for a variance ends about this close, relative to its size.
_SAME = 1e-6
_OTHERS = ("k", "p_value", "tau2", "p_between", "qm_p_value")


def earlier_run(path: str) -> dict[str, Any]:
    """Read the JSON of an earlier run, as `-o` or a shell saved it."""
    file = Path(path).expanduser()
    check_size(path, size=file.stat().st_size)
    try:
        data: dict[str, Any] = json.loads(file.read_bytes())
        if data["format"] <= FORMAT:
            # Anything that the comparison would trip over shows here, before any work.
            changes_between(data, data)
            return data
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise InputError(
            f"{path} is not a review's JSON. Write one with pdes run PLAN -o OLD.json."
        ) from None
    raise InputError(f"{path} was written by a later pdes. Upgrade pdes to read it.")


def _fits(data: dict[str, Any]) -> Fits:
    return {
        Title(
            one["analysis"],
            (one["each"],) if one["each"] else (),
            one["variant"],
            key,
            one.get("by", ""),
        ): one
        for key, name in LISTS.items()
        for one in data[name]
    }


def changes_between(old: dict[str, Any], new: dict[str, Any]) -> dict[str, list[str]]:
    """Return a line for each change, under its kind."""
    before, after = _fits(old), _fits(new)
    both = [title for title in after if title in before]
    changes: dict[str, list[str]] = {}
    by_fit = {
        title: list(_of_studies(before[title]["rows"], after[title]["rows"])) for title in both
    }
    for title in (title for title in after if title not in before and not title.key):
        by_fit[title] = [("added", name) for name in _new_names(after[title], before)]
    for title in (title for title in before if title not in after and not title.key):
        by_fit[title] = [("removed", name) for name in _new_names(before[title], after)]
    for kind in ("added", "removed", "changed"):
        lines = ((t, [words for how, words in found if how == kind]) for t, found in by_fit.items())
        changes[f"studies_{kind}"] = [
            f"{words}, in {'; '.join(_outermost(titles))}"
            for words, titles in said_once(lines).items()
        ]
    changes["results_moved"] = [
        f"{t}: {line}" for t in both for line in _of_result(before[t], after[t])
    ]
    changes["analyses_added"] = [str(title) for title in after if title not in before]
    changes["analyses_removed"] = [str(title) for title in before if title not in after]
    hashes = old["inputs"], new["inputs"]
    changes["inputs_changed"] = [
        n for n in hashes[1] | hashes[0] if hashes[0].get(n) != hashes[1].get(n)
    ]
    if tomllib.loads(old["plan"]) != tomllib.loads(new["plan"]):
        changes["inputs_changed"].append("the plan")
    return changes


def _new_names(fit: dict[str, Any], others: Fits) -> list[str]:
    """Return the studies of an analysis that the other run has in none of its own."""
    names = dict.fromkeys(row["study"] for row in fit["rows"] if row["study"] is not None)
    for other in others.values():
        for row in other["rows"] if names else ():
            names.pop(row["study"], None)
    return list(names)


def _outermost(titles: list[Title]) -> list[str]:
    """A variant or a regression goes unsaid, where its parent is named."""
    named = set(titles)
    return [str(t) for t in titles if t == Title(*t[:2]) or Title(*t[:2]) not in named]


def _of_studies(old: list[Any], new: list[Any]) -> Iterator[tuple[str, str]]:
    """Rows are matched by study and by content, so that sorting a sheet changes nothing."""
    shared = sorted({*old[0]["cells"]} & {*new[0]["cells"]}) if old and new else []
    studies: dict[str | None, tuple[list[Any], list[Any]]] = {}
    for side, rows in enumerate((old, new)):
        for row in rows:
            studies.setdefault(row["study"], ([], []))[side].append(row)
    for name, (was, now) in studies.items():
        gone, come = _without(was, now, shared), _without(now, was, shared)
        if name is None:
            yield from (("removed", f"row {row['row']} of the earlier sheet") for row in gone)
            yield from (("added", f"row {row['row']}") for row in come)
        elif not was or not now:
            yield "removed" if was else "added", name
        elif len(gone) == len(come):
            for first, second in zip(gone, come, strict=True):
                pairs = ((role, first["cells"][role], second["cells"][role]) for role in shared)
                cells = (
                    f"{role} {_cell(a)} to {_cell(b)}" for role, a, b in pairs if _key(a) != _key(b)
                )
                yield "changed", f"{name} (row {second['row']}: {', '.join(cells)})"
        else:
            yield "changed", f"{name} (its rows, {len(was)} before and {len(now)} now)"


def _key(cell: object) -> object:
    """One slip makes a whole column text, and its other cells are the same for all that."""
    return f"{cell:.12g}" if isinstance(cell, int | float) else cell


def _without(rows: list[Any], others: list[Any], roles: list[str]) -> list[Any]:
    spare = Counter(tuple(_key(row["cells"][role]) for role in roles) for row in others)
    left = []
    for row in rows:
        spare[key := tuple(_key(row["cells"][role]) for role in roles)] -= 1
        left += [row] if spare[key] < 0 else []
    return left


def _cell(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.8g}"
    return "blank" if cell is None else cell_text(cell)


def _differ(old: object, new: object) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return not math.isclose(old, new, rel_tol=_SAME, abs_tol=1e-12)
    return old != new


def _of_result(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    if "failure" in old or "failure" in new:
        if ("failure" in old) != ("failure" in new):
            yield "it fails now" if "failure" in new else "it failed before, and runs now"
        return
    names = [
        n
        for n in _OTHERS
        if not isinstance(new.get(n), list | dict) and _differ(old.get(n), new.get(n))
    ]
    texts = ((name, _rounded(old.get(name)), _rounded(new.get(name))) for name in names)
    others = [f"{name} {was} to {now}" for name, was, now in texts if was != now]
    if old.get("measure") != new.get("measure"):
        others.insert(0, f"measure {old.get('measure')} to {new.get('measure')}")
    was, now = ({one["term"]: list(one.values())[1:] for one in fit["shown"]} for fit in (old, new))
    for term in was | now:
        if term not in was or term not in now:
            yield f"{term} is {'new' if term in now else 'gone'}"
        elif any(map(_differ, was[term], now[term])):
            moved = f"{term} {' to '.join(_intervals(was[term], now[term]))}".strip()
            yield "; ".join([moved, *others])
            others = []
    if others:
        yield "; ".join(others)


def _rounded(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else _cell(value)


def _intervals(*estimates: list[float | None]) -> list[str]:
    """Write two estimates with enough digits to tell them apart."""
    numbers = [[math.nan if value is None else value for value in ends] for ends in estimates]
    least = decimals_for(numbers[0][1], numbers[0][2])
    for places in range(least, least + 7):
        texts = ["{} [{}, {}]".format(*alike(ends, places)) for ends in numbers]
        if texts[0] != texts[1]:
            break
    return texts


def changes_text(changes: dict[str, list[str]], name: str) -> str:
    """Return the changes for a terminal."""
    lines = [f"Since {name}:" if any(changes.values()) else f"Nothing has changed since {name}."]
    for kind, found in changes.items():
        if found:
            lines += [
                f"  {kind.replace('_', ' ').capitalize()}:",
                *(f"    {line}" for line in found),
            ]
    return "\n".join(lines).replace("−", "-")
