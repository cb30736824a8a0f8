"""Which columns gave the pooled rows their effects, and which group is taken from which."""

from collections.abc import Mapping, Sequence

import numpy as np

from pdes._arrays import Mask
from pdes._columns.headers.words import split, statistics_in, words_of
from pdes._columns.outputs.record import recall
from pdes._columns.values import as_texts
from pdes._measures import families, forms
from pdes._measures.catalog import KNOWN_ROLES
from pdes._models.inputs.combined_rows import reversed_behind
from pdes._models.inputs.studies import Studies
from pdes._problems import counted

_SOURCES = {*forms.ARM, "spread_type"} - {"n", "mean", "sd"}
# The two sides of each kind of comparison, the one that says most first.
_SIDES = (
    *((f"{stem}1", f"{stem}2") for stem in ("mean", "median", "mean_change", "mean_post")),
    *((f"{stem}1", f"{stem}2") for stem in ("events", "percent", "share", "sd")),
    ("mean_post", "mean_pre"),
    ("mean_a_ab", "mean_b_ab"),
    ("n1", "n2"),
)


def as_the_user_has_them(studies: Studies) -> dict[str, str]:
    """Return the columns read. Those that `pair_arms` made give way to the ones that it read."""
    of_an_arm = recall(studies.table.frame, "arms") or {}
    read: dict[str, str] = {}
    for header, role in columns_read(studies).items():
        if not (of_an_arm and header == role and role[-1] in "12"):
            read[header] = role
        elif role[:-1] in of_an_arm:
            read[of_an_arm[role[:-1]]] = role[:-1]
    # These gave the arms' means and SDs, where those were derived.
    sources = {name: role for role, name in of_an_arm.items() if role in _SOURCES}
    return read | sources


def columns_read(studies: Studies) -> dict[str, str]:
    """Return each column that the pooled effects came from, with its role."""
    pairs: list[tuple[str, str]] = []
    details = studies.details
    for cell in details.distinct if studies.measures else ():
        pairs += (cell.get("columns") or _unrecorded(studies, cell)).items()
    pairs = pairs or list(studies.stored_in.items())
    read: dict[str, str] = {}
    for role, header in sorted(pairs, key=lambda pair: _place(studies, pair[1])):
        both_limits = read.get(header, "").startswith(("lower", "upper")) and role != read[header]
        read[header] = "interval" + role[5:] if both_limits else read.get(header, role)
    return read


def _place(studies: Studies, header: str) -> int:
    names = studies.table.names
    return names.index(header) if header in names else len(names)


def _unrecorded(studies: Studies, cell: Mapping[str, object]) -> dict[str, str]:
    """Rows do not record columns that bear their roles' own names, and nor did earlier formats."""
    remembered = (recall(studies.table.frame, f"{studies.prefix}effect") or {}).get("columns")
    if "effect" not in studies.stored_in and studies.stored_in:
        # The counts were pooled as they stand.
        return dict(studies.stored_in)
    if "aggregated" in cell or not studies.details.recorded:
        return dict(remembered or {})
    roles = studies.records[0].forms[0].required
    exact = {role: role for role in roles} if set(roles) <= set(studies.table.names) else {}
    return dict(remembered or exact) if len(studies.measures) == 1 else exact


def described(read: Mapping[str, str]) -> str:
    """Return the columns as a list, each with its role unless that is its name."""
    return ", ".join(name if name == role else f"{name} ({role})" for name, role in read.items())


def direction(studies: Studies) -> str:
    """Say what a positive effect means: which group is taken from which, and what was reversed."""
    record, read = studies.records[0], columns_read(studies)
    words = ""
    if constants := studies.details.values("constant"):
        mean = next((name for name, role in read.items() if role == "mean"), "the mean")
        words = f"{mean} minus {' or '.join(_number(constant) for constant in constants)}"
    elif (
        record.scale.compares
        and record.family is not families.CORRELATION
        and (sides := _sides(studies, read))
    ):
        words = f" {'over' if studies.scale.transform == 'log' else 'minus'} ".join(sides)
        if all(measure.family is families.CONTROLLED_CHANGE for measure in studies.records):
            words += ", in the change from baseline"
    return with_reversal(words, reversed_behind(studies)) if studies.measures else words


def with_reversal(words: str, marked: Mask) -> str:
    """Add to a direction how many rows were reversed."""
    if not marked.any():
        return words
    rows = "all rows" if marked.all() else counted(int(marked.sum()), "row")
    return f"{words or 'as in the table'}, reversed in {rows}"


def _number(constant: object) -> str:
    return f"{constant:g}" if isinstance(constant, float) else str(constant)


def _sides(studies: Studies, read: Mapping[str, str]) -> Sequence[str]:
    headers = {role: name for name, role in read.items()}
    pair = next((pair for pair in _SIDES if set(pair) <= set(headers)), None)
    if pair is None:
        return ()
    first, second = (headers[role] for role in pair)
    if pair[0][-1] != "1":
        return first, second
    if first in KNOWN_ROLES and (arms := _arms(studies)):
        return arms
    names = _own_words(first, second), _own_words(second, first)
    named = all(len(name) > 1 and not statistics_in(words_of(name)) for name in names)
    if named and first not in names:
        return names
    return f"group 1 ({first})", f"group 2 ({second})"


def _arms(studies: Studies) -> list[str]:
    """Return the names that `pair_arms` gave the two sides."""
    columns = [studies.table.get(f"arm{side}") for side in "12"]
    if any(column is None or column.dtype.kind != "O" for column in columns):
        return []
    names = [np.unique(as_texts(c)[studies.rows]) for c in columns if c is not None]
    return [
        " or ".join(arms) if len(arms) <= 3 and all(arms) else f"the arms in arm{side}"
        for side, arms in zip("12", names, strict=True)
    ]


def _own_words(header: str, other: str) -> str:
    """Return the words of a header that the other lacks, as they are written."""
    own = [word for word in split(header) if word not in split(other)]
    starts = [header.casefold().find(word) for word in own]
    return " ".join(header[at : at + len(word)] for at, word in zip(starts, own, strict=True))
