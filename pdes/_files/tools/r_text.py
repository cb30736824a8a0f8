"""Text as R's write.csv and write.table leave it: a bare NA, and row names with no header cell."""

import re
from itertools import pairwise

from pdes._columns.guessing.spellings import roles_of
from pdes._columns.headers.labels import study_rank
from pdes._files.grid import filled

_QUOTED = r'"(?:[^"]|"")*+"'
_HEADER = re.compile(r'"[^"\r\n]*"([,;\t |])(?:"[^"\r\n]*"\1)*"[^"\r\n]*"\r?\n')
_MEASURED = re.compile(r"[-−+]?\d*[.,]\d+|[-−]\d+")
_BARE_WORDS = {"NA", "NaN", "Inf", "TRUE", "FALSE", "e", "E"}


def separator_in_header(text: str) -> str | None:
    """Return the separator, if the first line has only names in quotes."""
    return match[1] if (match := _HEADER.match(text)) else None


def without_bare_na(text: str, separator: str) -> str:
    """Empty the cells that hold NA with no quotes, in a file that quotes every text."""
    if "NA" not in text or separator_in_header(text) != separator:
        return text
    if not set(re.findall(r"[^\W\d]+", re.sub(_QUOTED, "", text))) <= _BARE_WORDS:
        return text
    edge = rf"[{re.escape(separator)}\r\n]"
    return re.sub(rf"({_QUOTED})|(?<={edge})NA(?={edge}|\Z)", lambda m: m[1] or '""', text)


def _quotes_every_cell(text: str, separator: str) -> bool:
    return not re.sub(_QUOTED, "", text).strip(f"{separator}\r\n")


def _are_repeats(names: list[str]) -> bool:
    """Whether names such as 3.1 are those that R gives to a second copy of row 3."""
    return {name.partition(".")[0] for name in names} <= set(names)


def head_row_names(rows: list[list[str]], text: str, separator: str, notes: list[str]) -> None:
    """Give the header an empty first cell, if every other row starts with its row name."""
    header, body = rows[0], [row for row in rows[1:] if filled(row)]
    if not body or not all(header) or any(len(row) != len(header) + 1 for row in body):
        return
    names = [row[0] for row in body]
    # R's row names differ from each other, and are never measurements.
    if len(set(names)) < len(names) or (
        any(_MEASURED.fullmatch(name) for name in names) and not _are_repeats(names)
    ):
        return
    numbered = all(name.isdigit() for name in names)
    # R quotes row names, and never a number of the table's own.
    quoted = separator_in_header(text) == separator and text.count('\n"') >= len(body)
    quoted = quoted and not _quotes_every_cell(text, separator)
    ascending = numbered and all(int(one) < int(other) for one, other in pairwise(names))
    if any(row[-1] for row in body):
        # A comma or a space within each study's name would give a cell too many as well.
        # A last column that is filled in part may be one of comments, with no header.
        whole = all(row[-1] for row in body)
        unquoted = (
            whole
            and separator in "\t;"
            and (ascending or (bool(roles_of(header[0])) and not numbered))
        )
        sure = quoted or unquoted
    else:
        # Or each row ends with a separator.
        labels = study_rank(header[0]) is not None
        counts = names == [str(at + 1) for at in range(len(names))]
        sure = (quoted and (numbered or not labels)) or (counts and bool(roles_of(header[0])))
        if numbered and not sure:
            notes.append(
                "Each row has an empty cell beyond the header, which was ignored. If the rows "
                "start with R's row names, the columns are shifted: write the file with "
                "row.names = FALSE."
            )
    if sure:
        header.insert(0, "")
        notes.append("The header has one cell fewer than the rows, which start with R's row names.")
