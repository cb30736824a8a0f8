"""A pass over a zipped workbook's XML, for what the reading library does not tell or guard.

The library lays out every cell up to the last that holds a value, so one far-off cell can exhaust
memory. It also gives errors, and formulas with no saved value, as empty cells.
"""

import posixpath
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from pdes._columns.problems import InputError
from pdes._files.grid import UNSAVED, check_size, position

Place = tuple[int, int]


@dataclass
class Survey:
    """What the pass found in one sheet."""

    corrections: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    height: int = 0
    width: int = 0
    characters: int = 0

    def reach(self, height: int, width: int, characters: int) -> None:
        """Count a cell with a value, and refuse a sheet that has grown beyond the limits."""
        self.height, self.width = max(self.height, height), max(self.width, width)
        self.characters += characters
        check_size("The workbook", size=self.characters, cells=self.height * self.width)


def survey(package: zipfile.ZipFile) -> dict[str, Survey]:
    """Return the survey of each sheet, by name."""
    check_size("The workbook, unpacked,", size=sum(item.file_size for item in package.infolist()))
    # This also catches a member that is larger than it says.
    if (damaged := package.testzip()) is not None:
        raise zipfile.BadZipFile(f"{damaged} is damaged")
    names = package.namelist()
    if "xl/workbook.xml" not in names and "content.xml" not in names:
        raise InputError("The file is a zip archive, but not an xlsx or ods workbook.")
    found = dict(_xlsx(package) if "xl/workbook.xml" in names else _ods(package))
    cells = sum(sheet.height * sheet.width for sheet in found.values())
    check_size("The workbook", size=sum(s.characters for s in found.values()), cells=cells)
    return found


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _elements(package: zipfile.ZipFile, path: str, *tags: str) -> Iterator[ElementTree.Element]:
    """Yield the elements with these tags as each ends, and then free it."""
    with package.open(path) as stream:
        for _, element in ElementTree.iterparse(stream):
            if _local(element.tag) in tags:
                yield element
                element.clear()


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _xlsx(package: zipfile.ZipFile) -> Iterator[tuple[str, Survey]]:
    links = _elements(package, "xl/_rels/workbook.xml.rels", "Relationship")
    paths = {e.get("Id"): posixpath.join("/xl", e.get("Target", ""))[1:] for e in links}
    lengths = [
        len("".join(element.itertext()))
        for name in package.namelist()
        if name.casefold() == "xl/sharedstrings.xml"
        for element in _elements(package, name, "si")
    ]
    entries = [_attributes(e) for e in _elements(package, "xl/workbook.xml", "sheet", "calcPr")]
    # Programs that cannot calculate write 0 for every formula, and ask for this.
    uncalculated = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in entries)
    for entry in entries:
        if "name" in entry and entry.get("id") in paths:
            yield entry["name"], _xlsx_sheet(package, paths[entry["id"]], lengths, uncalculated)


def _xlsx_sheet(
    package: zipfile.ZipFile, path: str, lengths: list[int], uncalculated: bool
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
            sheet.reach(row + 1, column + 1, lengths[int(value)] if kind == "s" and value else 0)
            if kind == "e":
                sheet.corrections[row, column] = value
            elif "f" in parts and not value and kind not in ("str", "inlineStr"):
                sheet.corrections[row, column] = UNSAVED
            elif "f" in parts and value == "0":
                zeros.append((row, column))
            elif "f" in parts:
                calculated = True
    sheet.corrections |= {} if calculated else dict.fromkeys(zeros, UNSAVED)
    return sheet


def _ods(package: zipfile.ZipFile) -> Iterator[tuple[str, Survey]]:
    sheet, row = Survey(), 0
    for element in _elements(package, "content.xml", "table-row", "table"):
        attributes = _attributes(element)
        if _local(element.tag) == "table":
            yield attributes.get("name", ""), sheet
            sheet, row = Survey(), 0
            continue
        down, column = int(attributes.get("number-rows-repeated", 1)), 0
        for cell in element:
            own = _attributes(cell)
            across, text = int(own.get("number-columns-repeated", 1)), "".join(cell.itertext())
            if text or "value-type" in own or "formula" in own:
                spaces = sum(int(_attributes(part).get("c", 0)) for part in cell.iter())
                sheet.reach(row + down, column + across, (len(text) + spaces) * down * across)
                if "formula" in own and not len(cell) and "value" not in own:
                    sheet.corrections[row, column] = UNSAVED
                elif own.get("value-type") == "error":
                    sheet.corrections[row, column] = text
            if (span := int(own.get("number-rows-spanned", 1))) > 1:
                sheet.merged.append(((row, column), (row + span - 1, column)))
            column += across
        row += down
