"""What a table says, in a column `design`, of how each study was laid out."""

import re
from dataclasses import dataclass

import numpy as np

from pdes._arrays import Mask
from pdes._cells import flag
from pdes._columns.headers.words import split
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._columns.values import Column, distinct_cells
from pdes._formatting import name_text
from pdes._options.values import ColumnMap

_PEOPLE = r"(?:subj|participant|person|patient|individual|animal)[a-z]*"
_PHRASES = {
    "crossover": r"cross ?over|crossed over|x ?over|ab ?ba",
    "paired": r"paired|matched pairs?|dependent|split mouth|self controlled"
    rf"|within (?:{_PEOPLE}|groups?)|randomi[sz]ed order|(?:one|1|single) (?:sample|group|arm)",
    "repeated": r"within|counterbalanced|repeated(?: measures?)?|pre ?(?:test )?post(?: ?test)?"
    r"|before (?:and )?after|^(?:matched|w|ws|wn|wi|rm)$",
    "controlled": r"rct|randomi[sz](?:ed|ation)|control(?:led|s)?|comparison group|groups"
    r"|mixed|factorial|(?:two|2) group|baci",
    "parallel": rf"parallel|independent|unpaired|between (?:{_PEOPLE}|groups?)",
    "between": r"between|^(?:b|bs|bw|btw|btwn)$",
    "cluster": r"cluster(?:ed|s)?(?:randomi[sz]ed|rct)?|c ?rct",
}
_DENIED = r"(?:non|not|no|without|never) ?(?:an? )?"


@dataclass(frozen=True)
class Designs:
    """The rows that the column calls one thing or another."""

    crossover: Mask
    # The same participants gave both values, or there is one group.
    paired: Mask
    parallel: Mask
    cluster: Mask


def read_designs(table: Columns, given: ColumnMap) -> Designs:
    """Return what the column says; nothing, if there is none."""
    positions = table.roles.candidates(["design"], only_roles(given, ["design"])).get("design", [])
    if len(positions) != 1:
        return Designs(*np.zeros((4, len(table.frame)), dtype=bool))
    return designs_in(table.at(positions[0]))


def designs_in(column: Column) -> Designs:
    """Return what a column's words say."""
    codes, values = distinct_cells(column)
    # Under a header such as `paired`, a yes says that.
    cells = [column.name if flag(value) == 1 else value for value in values]
    texts = [" ".join(split(str(cell))) for cell in cells]

    def saying(design: str) -> Mask:
        marked: Mask = np.array([*(_says(text, design) for text in texts), False])[codes]
        return marked

    crossover = saying("crossover")
    parallel = (saying("parallel") | saying("between") & ~saying("paired")) & ~crossover
    # A mixed design has both kinds of factor, and its groups are independent.
    paired = saying("paired") | saying("repeated") & ~saying("controlled")
    paired &= ~parallel & ~crossover
    return Designs(crossover, paired, parallel, saying("cluster"))


def in_codes(column: Column) -> Mask:
    """Mark the cells that are a number or a letter or two, which name no design."""
    codes, values = distinct_cells(column)
    texts = [" ".join(split(name_text(value))) for value in values]
    unknown = [
        0 < len(text) <= 2 and not any(_says(text, design) for design in _PHRASES) for text in texts
    ]
    marked: Mask = np.array([*unknown, False])[codes]
    return marked


def _says(text: str, design: str) -> bool:
    phrase = f"(?:{_PHRASES[design]})"
    affirmed = re.sub(rf"\b{_DENIED}{phrase}\b|\b{phrase} no$", " ", text)
    return re.search(rf"\b{phrase}\b", affirmed) is not None


def paired_tests(table: Columns, given: ColumnMap) -> dict[str, Mask]:
    """Mark the rows whose test is not of two independent groups, by what shows that."""
    roles, designs = table.roles, read_designs(table, given)
    twice = roles.filled(["mean_pre", "mean_post"], given) | roles.filled(["mean_change"], given)
    n1, n2 = (roles.numbers(role, given) for role in ("n1", "n2"))
    signs = {
        # Groups of two sizes are not the same participants.
        "its design is paired": designs.paired & ~(np.abs(n1 - n2) > 0),
        "it has one group's means before and after": twice & ~roles.filled(["n1", "n2"], given),
    }
    if roles.only("dof", given) is not None:
        dof, n = (roles.numbers(role, given) for role in ("dof", "n"))
        signs["its degrees of freedom are n − 1"] = (dof == n - 1) | (n1 == n2) & (dof == n1 - 1)
    return signs
