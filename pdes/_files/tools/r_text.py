"""Text as R's write.csv and write.table leave it: a bare NA, and row names with no header cell."""

import re

from pdes._columns.guessing.spellings import roles_of
from pdes._columns.headers.labels import study_rank
from pdes._files.grid import filled

_QUOTED = r'"(?:[^"]|"")*+"'
_HEADER = re.compile(r'"[^"\r\n]*"([,;\t |])(?:"[^"\r\n]*"\1)*"[^"\r\n]*"\r?\n')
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


def head_row_names(rows: list[list[str]], text: str, separator: str, notes: list[str]) -> None:
    """Give the header an empty first cell, if every other row starts with its row name."""
    header, body = rows[0], [row for row in rows[1:] if filled(row)]
    if not body or not all(header) or any(len(row) != len(header) + 1 for row in body):
        return
    names = [row[0] for row in body]
    if len(set(names)) < len(names):
        return
    numbered = all(name.isdigit() for name in names)
    quoted = separator_in_header(text) == separator and text.count('\n"') >= len(body)
    if any(row[-1] for row in body):
        # A comma or a space within each study's name would give a cell too many as well.
        sure = quoted or (separator in "\t;" and (numbered or bool(roles_of(header[0]))))
    else:
        # Or each row ends with a separator. R quotes row names, and never a column of numbers.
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
