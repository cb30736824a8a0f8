"""Cutting a text into rows of cells, so that a stray quote swallows no row."""

import csv
import io
import re
from collections.abc import Iterator

from pdes._files.grid import MAX_BYTES, tidy
from pdes._files.writing import unguarded
from pdes._problems import InputError

# Columns lined up with runs of spaces, so that a name may hold single ones.
ALIGNED = "  "


def records(text: str, separator: str, notes: list[str]) -> Iterator[list[str]]:
    """Yield the rows."""
    quote = _quote(text[:100_000], separator)
    lines, separator = _lines(text, separator, quote)
    limit = csv.field_size_limit(MAX_BYTES)
    try:
        for row in _rows(lines, separator, quote, notes):
            yield [unguarded(tidy(cell)) for cell in row]
    finally:
        csv.field_size_limit(limit)


def _quote(sample: str, separator: str) -> str:
    """Return the quote that most lines put around a cell; it is the double one unless none does."""
    edge = re.escape(separator)
    quoted = re.compile(rf"(?:^|{edge}) *'[^']{{0,500}}' *(?:{edge}|$)")
    lines = [line for line in sample.splitlines()[:80] if line]
    single = 2 * sum(quoted.search(line) is not None for line in lines) > len(lines)
    return "'" if single and not re.search(rf'(?:^|{edge}) *"', sample, re.MULTILINE) else '"'


def _lines(text: str, separator: str, quote: str) -> tuple[list[str], str]:
    lines = io.StringIO(text, newline="")
    if separator == ALIGNED:
        return [re.sub(r"\s{2,}", "\t", line.strip()) + "\n" for line in lines], "\t"
    if separator == " ":
        return [line.strip() + "\n" for line in lines], separator
    # People leave spaces after a closing quote, which a strict reader refuses.
    after = re.compile(rf"{quote} +(?={re.escape(separator)}|[\r\n]|$)")
    return [after.sub(quote, line) if f"{quote} " in line else line for line in lines], separator


def cells_of(line: str, separator: str, quote: str = '"') -> list[str]:
    """Split one line. A quote counts only where a pair of them encloses a whole cell."""
    line, edge = line.rstrip("\r\n") + separator, re.escape(separator)
    cell = re.compile(rf" *{quote}((?:[^{quote}]|{quote}{quote})*+){quote}{edge}|(.*?){edge}")
    return [m[2] if m[1] is None else m[1].replace(2 * quote, quote) for m in cell.finditer(line)]


def _rows(lines: list[str], separator: str, quote: str, notes: list[str]) -> Iterator[list[str]]:
    """Yield rows by the rules of CSV; but a line that is a whole row by itself is taken for one."""
    start = count = width = 0
    strays: list[int] = []
    while start < len(lines):
        rest = (lines[at] for at in range(start, len(lines)))
        reader = csv.reader(
            rest, delimiter=separator, quotechar=quote, skipinitialspace=True, strict=True
        )
        first, fault = start, None
        try:
            for row in reader:
                span = lines[start : first + reader.line_num]
                if len(span) > 1 and _swallows_rows(span, separator, quote, width):
                    break
                if len(span) > 1 and any(cell.count(separator) >= width > 2 for cell in row):
                    notes += (
                        [_may_swallow(count + 1, span)] if _has_row(span, separator, width) else []
                    )
                start, count, width = start + len(span), count + 1, max(width, len(row))
                yield row
            else:
                break
        except csv.Error as error:
            fault = error
        row = cells_of(lines[start], separator, quote)
        # A lone quote is a ditto mark; one that opens a text and never closes is a fault.
        unclosed = any(
            c[:1] == quote and len(c) > 1 and c.count(quote) % 2 for c in map(str.strip, row)
        )
        if fault is not None and (unclosed or (width and len(row) != width)):
            raise InputError(
                f"Row {count + 1} cannot be read ({fault}): a quote is left open, or the file is "
                "cut short."
            )
        start, count, width = start + 1, count + 1, max(width, len(row))
        strays.append(count)
        yield row
    if strays:
        listed = ", ".join(map(str, strays[:12]))
        notes.append(f"A quote that encloses no cell was kept as text, in row {listed}.")


def _swallows_rows(span: list[str], separator: str, quote: str, width: int) -> bool:
    whole = [len(cells_of(line, separator, quote)) == width for line in span if line.strip()]
    return width > 1 and len(whole) > 1 and all(whole)


def _has_row(span: list[str], separator: str, width: int) -> bool:
    return any(line.count(separator) == width - 1 for line in span[1:])


def _may_swallow(row: int, span: list[str]) -> str:
    return (
        f"A quoted cell in row {row} runs over {len(span)} lines, some of which look like rows. "
        "If they are, remove the quotes."
    )
