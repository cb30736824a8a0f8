"""A pass over a zipped workbook's XML, for what the reading library does not tell or guard.

The library lays out every cell up to the last that holds a value, so one far-off cell can exhaust
memory. It also gives errors, and formulas with no saved value, as empty cells.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree

from pdes._files.grid import UNSAVED, check_size, letters, position
from pdes._files.styled import Style, as_seen
from pdes._problems import InputError

Place = tuple[int, int]
Runs = list[tuple[str, Style]]

HAS_PASSWORD = "The workbook has a password. Save a copy without one."
_SPARSE_SPAN = 4_000_000
_ERROR = re.compile(r"#[A-ZÀ-ÝА-Я/0_]+[!?]?|Err:\d+")


@dataclass
class Survey:
    """What the pass found in one sheet."""

    corrections: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    struck: list[Place] = field(default_factory=list)
    # Formulas saved as 0, which may or may not have been calculated.
    stale: list[Place] = field(default_factory=list)
    filled: int = 0
    height: int = 0
    width: int = 0
    characters: int = 0

    def look_at(self, place: Place, runs: Sequence[tuple[str, Style]]) -> None:
        """Take account of a cell's formatting."""
        if any(style != "plain" for _, style in runs):
            # A cell that is raised throughout has nothing for its digits to run into.
            seen, struck = as_seen(runs)
            self.corrections |= {} if seen is None or len(runs) == 1 else {place: seen}
            if struck:
                self.struck.append(place)

    def refuse_strays(self, name: str) -> None:
        """Refuse a sheet that is vast only because of a few far-off cells."""
        if self.height * self.width > max(_SPARSE_SPAN, 100 * self.filled):
            raise InputError(
                f"The sheet {name!r} reaches cell {letters(self.width - 1)}{self.height}, and is "
                "nearly all empty. Delete the stray cells far below the table or to its right."
            )

    def reach(self, height: int, width: int, characters: int, cells: int = 1) -> None:
        """Count a cell with a value, and refuse a sheet that has grown beyond the limits."""
        self.height, self.width = max(self.height, height), max(self.width, width)
        self.characters += characters
        self.filled += cells
        check_size("The workbook", size=self.characters, cells=self.height * self.width)


def survey(package: zipfile.ZipFile) -> dict[str, Survey]:
    """Return the survey of each sheet, by name."""
    check_size("The workbook, unpacked,", size=sum(item.file_size for item in package.infolist()))
    # This also catches a member that is larger than it says.
    if (damaged := package.testzip()) is not None:
        raise zipfile.BadZipFile(f"{damaged} is damaged")
    names = [name.casefold() for name in package.namelist()]
    if "xl/workbook.xml" not in names and "content.xml" not in names:
        raise InputError("The file is a zip archive, but not an xlsx or ods workbook.")
    if list(_optional(package, "meta-inf/manifest.xml", "encryption-data")):
        raise InputError(HAS_PASSWORD)
    surveys = dict(_xlsx(package) if "xl/workbook.xml" in names else _ods(package))
    cells = sum(sheet.height * sheet.width for sheet in surveys.values())
    check_size("The workbook", size=sum(s.characters for s in surveys.values()), cells=cells)
    for name, sheet in surveys.items():
        sheet.refuse_strays(name)
    return surveys


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _elements(package: zipfile.ZipFile, path: str, *tags: str) -> Iterator[ElementTree.Element]:
    """Yield the elements with these tags as each ends, and then free it."""
    # The names of a package's parts have no case.
    parts = {name.casefold(): name for name in package.namelist()}
    with package.open(parts.get(path.casefold(), path)) as stream:
        for _, element in ElementTree.iterparse(stream):
            if _local(element.tag) in tags:
                yield element
                element.clear()


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _xlsx(package: zipfile.ZipFile) -> Iterator[tuple[str, Survey]]:
    links = _elements(package, "xl/_rels/workbook.xml.rels", "Relationship")
    paths = {e.get("Id"): posixpath.join("/xl", e.get("Target", ""))[1:] for e in links}
    strings = [_runs(element) for element in _optional(package, "xl/sharedstrings.xml", "si")]
    styles = _cell_styles(package)
    entries = [_attributes(e) for e in _elements(package, "xl/workbook.xml", "sheet", "calcPr")]
    # Programs that cannot calculate write 0 for every formula, and say so in one of these ways.
    uncalculated = any(
        entry.get("fullCalcOnLoad") in ("1", "true")
        or (entry.get("calcMode") == "manual" and entry.get("calcOnSave") in ("0", "false"))
        for entry in entries
    )
    for entry in entries:
        if "name" in entry and entry.get("id") in paths:
            yield (
                entry["name"],
                _xlsx_sheet(package, paths[entry["id"]], strings, styles, uncalculated),
            )


def _optional(package: zipfile.ZipFile, path: str, *tags: str) -> Iterator[ElementTree.Element]:
    if path in map(str.casefold, package.namelist()):
        yield from _elements(package, path, *tags)


def _font_style(font: ElementTree.Element) -> Style:
    marks = {_local(mark.tag): mark.get("val", "1") for mark in font}
    if marks.get("strike") in ("1", "true"):
        return "struck"
    by_position: dict[str, Style] = {"superscript": "raised", "subscript": "lowered"}
    return by_position.get(marks.get("vertAlign", ""), "plain")


def _runs(text: ElementTree.Element) -> list[tuple[str, Style | None]]:
    """Return a text's runs. One with no font of its own has its cell's."""
    runs: list[tuple[str, Style | None]] = []
    for run in text:
        parts = {_local(part.tag): part for part in (run, *run)}
        if _local(run.tag) in ("r", "t") and "t" in parts:
            font = _font_style(parts["rPr"]) if "rPr" in parts else None
            runs.append((parts["t"].text or "", font))
    return runs


def _cell_styles(package: zipfile.ZipFile) -> dict[str, Style]:
    """Return the style of each cell format, by its number."""
    fonts: dict[str, Style] = {}
    for element in _optional(package, "xl/styles.xml", "fonts", "cellXfs"):
        if _local(element.tag) == "fonts":
            fonts = {str(at): _font_style(font) for at, font in enumerate(element)}
        else:
            return {
                str(at): fonts.get(xf.get("fontId", ""), "plain") for at, xf in enumerate(element)
            }
    return {}


def _xlsx_sheet(
    package: zipfile.ZipFile,
    path: str,
    strings: Sequence[Sequence[tuple[str, Style | None]]],
    styles: dict[str, Style],
    uncalculated: bool,
) -> Survey:
    sheet, row, zeros, calculated = Survey(), -1, [], not uncalculated
    for element in _elements(package, path, "row", "mergeCell"):
        if _local(element.tag) == "mergeCell":
            corners = element.get("ref", "A1").split(":")
            sheet.merged.append((position(corners[0]), position(corners[-1])))
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            row, column = position(at) if (at := cell.get("r")) else (row, column + 1)
            parts = {_local(part.tag): part.text or "" for part in cell}
            if not parts:
                continue
            kind, value = cell.get("t"), parts.get("v", "")
            runs = strings[int(value)] if kind == "s" and value else [(value, None)]
            if kind == "inlineStr":
                runs = [run for part in cell if _local(part.tag) == "is" for run in _runs(part)]
            sheet.reach(row + 1, column + 1, sum(len(text) for text, _ in runs))
            cell_style = styles.get(cell.get("s", ""), "plain")
            if cell_style != "plain" or len(runs) > 1:
                sheet.look_at((row, column), [(text, style or cell_style) for text, style in runs])
            if kind == "e":
                sheet.corrections[row, column] = value
            elif "f" in parts and not value and kind not in ("str", "inlineStr"):
                sheet.corrections[row, column] = UNSAVED
            elif "f" in parts and value == "0":
                zeros.append((row, column))
            elif "f" in parts:
                calculated = True
    sheet.corrections |= {} if calculated else dict.fromkeys(zeros, UNSAVED)
    sheet.stale = zeros if uncalculated and calculated else []
    return sheet


def _ods(package: zipfile.ZipFile) -> Iterator[tuple[str, Survey]]:
    sheet, row = Survey(), 0
    styles: dict[str, Style] = {}
    for element in _elements(package, "content.xml", "style", "table-row", "table"):
        attributes = _attributes(element)
        if _local(element.tag) == "style":
            styles |= _ods_style(element)
            continue
        if _local(element.tag) == "table":
            yield attributes.get("name", ""), sheet
            sheet, row = Survey(), 0
            continue
        down, column = int(attributes.get("number-rows-repeated", 1)), 0
        for cell in element:
            declared = _attributes(cell)
            across, text = int(declared.get("number-columns-repeated", 1)), "".join(cell.itertext())
            if text or "value-type" in declared or "formula" in declared:
                spaces = sum(int(_attributes(part).get("c", 0)) for part in cell.iter())
                sheet.reach(
                    row + down, column + across, (len(text) + spaces) * down * across, down * across
                )
                places = product(range(row, row + down), range(column, column + across))
                runs = _ods_runs(cell, styles, "plain")
                if "formula" in declared and not len(cell) and "value" not in declared:
                    sheet.corrections |= dict.fromkeys(places, UNSAVED)
                elif declared.get("value-type") == "error" or _ERROR.fullmatch(text.strip()):
                    # Excel saves an error as the number 0, with the error as its text.
                    sheet.corrections |= dict.fromkeys(places, text.strip())
                elif any(style != "plain" for _, style in runs):
                    for place in places:
                        sheet.look_at(place, runs)
            if (span := int(declared.get("number-rows-spanned", 1))) > 1:
                sheet.merged.append(((row, column), (row + span - 1, column)))
            column += across
        row += down


def _ods_style(style: ElementTree.Element) -> dict[str, Style]:
    """Return a style by its name, if it says how text is struck out, raised or lowered."""
    marks = {name: value for part in style for name, value in _attributes(part).items()}
    name, height = _attributes(style).get("name", ""), marks.get("text-position", "0")
    if marks.get("text-line-through-style", "none") != "none":
        return {name: "struck"}
    if not height.startswith("0"):
        return {name: "lowered" if height.startswith(("sub", "-")) else "raised"}
    return {name: "plain"} if "text-line-through-style" in marks else {}


def _ods_runs(element: ElementTree.Element, styles: dict[str, Style], outer: Style) -> Runs:
    style = styles.get(_attributes(element).get("style-name", ""), outer)
    runs = [(" " if _local(element.tag) == "s" else element.text or "", style)]
    for part in element:
        if _local(part.tag) != "annotation":
            runs += _ods_runs(part, styles, style)
        runs.append((part.tail or "", style))
    return [run for run in runs if run[0]]
