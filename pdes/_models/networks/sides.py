"""Which of two columns of treatments goes with which group's statistics."""

import re
from collections.abc import Collection, Mapping
from typing import Literal, TypeAlias

import numpy as np

from pdes._advice import option
from pdes._arrays import Mask
from pdes._columns.headers.labels import names_arms
from pdes._columns.headers.text import header_text
from pdes._columns.headers.words import CONTROL, TREATED, split, words_of
from pdes._columns.table import Columns
from pdes._columns.values import Column, blank, distinct_cells
from pdes._formatting import name_text
from pdes._problems import InputError

# How the two columns are known: from their headers, in the order of `arm=`, or as arm1 and arm2.
Naming: TypeAlias = Literal["headers", "order", "roles"]

_LETTERS = {"t": TREATED, "e": TREATED, "i": TREATED, "c": CONTROL}
_JOINED = re.compile(r"[+&]|\b(?:plus|and|with)\b", re.IGNORECASE)


def control_rank(treatment: object) -> int:
    """Return 2 for a name such as "Placebo", 1 for "Placebo pill", and 0 for "Drug + placebo"."""
    text = name_text(treatment)
    words = set(words_of(text))
    if words == {CONTROL}:
        return 2
    return int((CONTROL in words or split(text)[:1] == ("no",)) and not _JOINED.search(text))


def _marks(first: str, second: str) -> tuple[set[str], set[str]]:
    """Return the words, letters or digits by which two headers differ."""
    one, other = ({*words_of(header), *split(header)} for header in (first, second))
    one, other = ({_LETTERS.get(word, word) for word in own} for own in (one - other, other - one))
    return one, other


def _runs_backwards(first: set[str], second: set[str]) -> bool:
    return CONTROL in first or ("2" in first and "1" in second) or ("0" in first and "1" in second)


def _controls(arm: Column) -> np.ndarray:
    codes, names = distinct_cells(arm)
    return np.array([*map(control_rank, names), 0])[codes]


def in_order_of_groups(
    table: Columns, arms: list[Column], columns: Mapping[str, str], naming: Naming
) -> tuple[list[Column], list[str]]:
    """Return the treatments of groups 1 and 2, with a note where the headers do not settle it."""
    names = [header_text(arm.name) for arm in arms]
    first, second = _marks(*names)
    stems = [role[:-1] for role in columns if role[-1] == "1" and f"{role[:-1]}2" in columns]
    # Beside a ready-made effect, the sizes say nothing of its direction.
    if not (stems := [stem for stem in stems if stem != "n"]):
        words = f"Each effect was taken as {names[0]!r} against {names[1]!r}, in the order given."
        return arms, [words] if _runs_backwards(first, second) else []
    headers = [columns[stems[0] + side] for side in "12"]
    one, two = _marks(*headers)
    straight, crossed = bool(first & one or second & two), bool(first & two or second & one)
    if straight and not crossed:
        return arms, []
    if crossed and not straight:
        return arms[::-1], [_taken(names[::-1], headers)] if naming == "roles" else []
    places = [
        [*map(table.names.index, pair)] for pair in (names, headers) if {*pair} <= {*table.names}
    ]
    # Whether the sheet has the arms' columns in one order, and their statistics in the other.
    apart = len({one < other for one, other in places}) > 1
    if naming == "order" and CONTROL in first and apart:
        return arms[::-1], [_taken(names[::-1], headers)]
    if CONTROL not in two or naming == "roles":
        return arms, [_taken(names, headers)] if apart or _runs_backwards(first, second) else []
    # The statistics are those of a treatment and a control, which only the cells can tell apart.
    ranks = _controls(arms[0]), _controls(arms[1])
    lead = ranks[0] - ranks[1]
    # "Tight control" may be a treatment, so only a name such as "Placebo" turns them round.
    if (lead[ranks[0] == 2] > 0).any() and not (lead < 0).any():
        return arms[::-1], [_taken(names[::-1], headers)]
    if (lead < 0).any() and not (lead > 0).any():
        return arms, []
    if naming == "headers" and (apart or (lead > 0).any()):
        raise InputError(
            f"Which of {names[0]!r} and {names[1]!r} names the arm of {headers[0]!r}? Give the two "
            f"columns with {option('arm')}, that one first."
        )
    return arms, [_taken(names, headers)]


def _taken(names: list[str], headers: list[str]) -> str:
    return (
        f"{names[0]!r} was taken to name the arm of {headers[0]!r}, and {names[1]!r} that of "
        f"{headers[1]!r}."
    )


def further_arms(
    table: Columns, read: Collection[str] = (), rows: Mask | slice = slice(None)
) -> list[str]:
    """Return the filled columns such as `treat3`, or `events3` where `events2` was `read`."""
    stems = {
        re.sub(r"\d", "#", header) for header in read if re.search(r"(?<!\d)[012](?!\d)", header)
    }
    further = []
    for at, name in table.output.input_names.items():
        digit = re.fullmatch(r"(\D*)[3-9](\D*)", name)
        if digit is None or name in read or blank(table.at(at))[rows].all():
            continue
        if f"{digit[1]}#{digit[2]}" in stems or (not digit[2] and names_arms(digit[1])):
            further.append(name)
    return further
