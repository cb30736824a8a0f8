"""A plan's file as data, whichever editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from pdes._problems import InputError, shorten
from pdes._review.limits import DEEPEST, MOST_BYTES

_DOUBLE = str.maketrans("“”„‟\xa0\u202f", '""""  ')
_SINGLE = str.maketrans("‘’‚‛", "''''")
# tomllib's time grows with the square of the number of parts in a dotted key.
_DOTTED = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{DEEPEST}}}"""
)
_TOO_DEEP = f"is nested more than {DEEPEST} deep, the limit."


def plan_text(path: Path, notes: list[str]) -> str:
    """Return a file's text, with plain line ends."""
    if not path.is_file():
        renamed = path.with_name(path.name + ".txt")
        hint = f" There is {renamed.name!r}, as Notepad names it." if renamed.is_file() else ""
        raise InputError(f"There is no plan file {str(path)!r}.{hint}")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path.name} is larger than {MOST_BYTES:,} bytes, the limit of a plan.")
    content = path.read_bytes()
    if content.startswith((b"PK\x03\x04", b"{\\rtf", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path.name} is a document or a workbook, and a plan is plain text. To draft a plan "
            "from a sheet, use pdes plan."
        )
    return _decoded(content, notes).replace("\r\n", "\n").replace("\r", "\n")


def _decoded(content: bytes, notes: list[str]) -> str:
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        notes.append("The plan is not UTF-8, and was read as Windows-1252, Notepad's 'ANSI'.")
        return content.decode("cp1252", errors="replace")


def parsed(text: str, name: str, notes: list[str]) -> tuple[dict[str, Any], str]:
    """Return the data, and the text as it was read: a word processor's quotes are made straight."""
    if _DOTTED.search(text):
        raise InputError(f"{name} {_TOO_DEEP}")
    failures = []
    straight = text.translate(_DOUBLE)
    for version in dict.fromkeys((text, straight, straight.translate(_SINGLE))):
        try:
            data = tomllib.loads(version)
        except RecursionError:
            raise InputError(f"{name} {_TOO_DEEP}") from None
        except ValueError as error:
            failures.append(str(error))
            continue
        if version != text:
            notes.append("The plan's curly quotes and fixed spaces were read as plain ones.")
        return data, version
    raise InputError(f"{name} is not valid TOML. {_explained(max(failures, key=_line_in), text)}")


def _line_in(message: str) -> int:
    return int(match[1]) if (match := re.search(r"at line (\d+)", message)) else 0


def _explained(message: str, text: str) -> str:
    """Add the line, and what is usually wrong with such a one."""
    if not (number := _line_in(message)):
        return f"{message}. A quote or a bracket may have been left open."
    line = text.split("\n")[number - 1]
    causes = {
        "[“”„‘’]": 'It has curly quotes: type straight ones, as in "text".',
        r"\\": "In a path, write / for each backslash.",
        r"=\s*(?:True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
        r"=\s*-?\.\d": "A number starts with a digit, as in 0.9.",
        r",\s*\}": "No comma may stand before a closing brace.",
        r'= *"[^"]*[=(\[] *"[^"]*"': "Within an expression, text takes single quotes.",
        "[\x00\u200b\ufeff]": "It has an invisible character. Type it again, and save as UTF-8.",
        r"\{[^}]*$": "Braces must close on the same line. For a long list, use a [section].",
        r"(?:^|[{,])\s*\w+(?: +\w+)+\s*=(?!=)": 'A key with spaces needs quotes: "Low risk" = ...',
        r"(?<![=!<>])=\s*(?!true|false)[^\s\d\"'\[{=+-]": 'Text needs quotes: name = "text".',
    }
    if "overwrite" in message or "twice" in message or "Duplicate" in message:
        cause = "That key or section was given before. Each analysis starts with [[analyses]]."
    else:
        cause = next((words for sign, words in causes.items() if re.search(sign, line[:500])), "")
    return f"{message}:\n  {shorten(line.strip(), 160)}\n{cause}".rstrip()
