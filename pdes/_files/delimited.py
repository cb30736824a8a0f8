"""Text files: their encoding and their separator."""

import codecs
import re
from collections import Counter
from itertools import islice

from pdes._advice import either, option
from pdes._files.grid import Grid, check_size, filled
from pdes._files.header import find_header
from pdes._files.records import ALIGNED, cells_of, records
from pdes._files.tools import r_text
from pdes._problems import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]
# Whole words beyond ASCII, bytes that the Western page lacks, or a run of two-byte characters.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|(?:[\x81-\x9f\xb2-\xfe].){4}")
_BINARY = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)
_SEPARATORS = (",", ";", "\t", "|", ALIGNED, " ")


def read_text(
    content: bytes | str, encoding: str | None, separator: str | None, *, matrix: bool = False
) -> Grid:
    """Return the cells of a text file. A `matrix` may be wider, and may lack a header."""
    notes: list[str] = []
    text = content if isinstance(content, str) else _decode(content, encoding, notes)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\r\n")
    if "\0" in text or len(_BINARY.findall(text[:100_000])) > 2 + min(len(text), 100_000) / 50:
        raise InputError(
            "The file is binary, and not a table in any known format: CSV, TSV, text, xlsx, xls, "
            "ods, Parquet, Stata, SPSS or R."
        )
    # Excel hides this line, so it does not count as a row.
    if declared := _DECLARED.match(text):
        text, separator = text[declared.end() :], separator or declared[1]
    if not text.strip():
        raise InputError("The file is empty.")
    separator = separator or _separator(text[:100_000])
    text = r_text.without_bare_na(text, separator)
    lines = max(text.count("\n"), text.count("\r"))
    spaced = separator in (ALIGNED, " ")
    check_size("The file", cells=lines + (0 if spaced else text.count(separator)))
    rows: list[list[str]] = []
    widest = 0
    for row in records(text, separator, notes):
        rows.append(row)
        if len(row) > widest or len(rows) % 4096 == 0:
            widest = max(widest, len(row))
            check_size("The file", cells=widest * len(rows), columns=0 if matrix else filled(row))
    check_size("The file", cells=widest * len(rows))
    if not matrix:
        r_text.head_row_names(rows, text, separator, notes)
    return Grid(rows, separator=separator, ends_abruptly=text[-1] not in "\r\n", notes=notes)


def separator_of(content: bytes) -> str:
    """Return the separator that `read_text` would choose for a long file in UTF-8."""
    return _separator(content[:400_010].decode("utf-8-sig", errors="ignore")[:100_000])


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if encoding is None and len(head) * 0.3 < high_bytes.count(0) > head.count(0) * 0.9:
            encoding = name
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f"{option('encoding', encoding)} is not known. Try 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        if encoding is not None or (error.reason == "unexpected end of data" and _is_utf8(content)):
            raise InputError(
                f"The file is not valid {encoding or 'UTF-8'} at byte {error.start}: it is cut "
                f"short, or needs another {option('encoding')}."
            ) from None
    page = _code_page(content)
    notes.append(
        f"The text is not UTF-8, and was read as {page}; if names look wrong, "
        f"pass {either('encoding')}."
    )
    return content.decode(page, errors="replace")


def _is_utf8(content: bytes) -> bool:
    """Whether a file has whole UTF-8 sequences beyond ASCII."""
    return not content.decode("utf-8", errors="ignore").isascii()


def _code_page(content: bytes) -> str:
    """Guess a Windows code page. A few accents are taken to mean the Western one."""
    if not _NOT_WESTERN.search(content):
        return "cp1252"
    from charset_normalizer import from_bytes

    cells = (match[0] for match in re.finditer(rb"[^,;\t\r\n]+", content))
    words = b" ".join(islice((cell for cell in cells if not cell.isascii()), 2000))
    # A few names are too few for the library to tell Japanese, but kana give it away.
    japanese = words.decode("cp932", errors="replace")
    if "\ufffd" not in japanese and re.search("[ぁ-ヶ]", japanese):
        return "cp932"
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    page = "cp1252" if best is None else best.encoding
    return "gbk" if page in ("cp949", "cp932", "cp950") and _is_chinese(words) else page


def _is_chinese(words: bytes) -> bool:
    """Korean and Chinese share their codes, but Korean text keeps to the Hangul among them."""
    korean, chinese = (words.decode(page, errors="replace") for page in ("euc_kr", "gb2312"))
    foreign = len(re.findall("[\u4e00-\u9fff\ufffd]", korean))
    return "\ufffd" not in chinese and 4 * foreign > len(re.findall("[가-힣]", korean))


def _first_rows(sample: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in islice(filter(filled, records(sample, separator, [])), 80):
            rows.append(row)
    except InputError:
        # The sample may end within quotes, and then the rows before that are sound.
        if len(rows) < 10:
            return [cells_of(line, separator) for line in filter(None, sample.splitlines()[:80])]
    return rows


def _separator(sample: str) -> str:
    """Choose the separator that gives the best header, and then the most even rows."""
    if (declared := r_text.separator_in_header(sample)) is not None:
        return declared
    tables = {separator: _first_rows(sample, separator) for separator in _SEPARATORS}

    def merit(separator: str) -> tuple[bool, int, bool, int, int]:
        rows = tables[separator]
        header = find_header(rows)
        if header is None or len(header.names) < 2:
            return False, -1, False, 0, 0
        width = len(header.names)
        lengths = Counter(map(len, rows[header.last + 1 :]))
        # R's row names have no cell in the header.
        even = lengths[width + (separator == "\t" and set(lengths) == {width + 1})]
        # Words of a header, split at its spaces, can look like names too.
        known = header.score if header.score >= 2 and (even or not separator.isspace()) else 0
        delimits = separator not in (ALIGNED, " ")
        return delimits and even > 0, known, delimits, even, width

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if not merits[best][0] and merits[best][1] < 2:
        # With no header to go by, a delimiter shows by giving every row the same cells.
        for separator in _SEPARATORS[:4]:
            if len(widths := set(map(len, tables[separator]))) == 1 and widths.pop() > 2:
                return separator
    return best
