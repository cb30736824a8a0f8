"""The files that a plan reads, and their hashes."""

import hashlib
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pdes._columns.headers.text import header_text
from pdes._files.grid import check_size
from pdes._files.matrix import read_matrix
from pdes._files.reading import read
from pdes._problems import InputError
from pdes._review.limits import MOST_CELLS, MOST_FILES
from pdes._review.plans.mistakes import did_you_mean

# A scheme such as https:, or a share of another computer. A drive has one letter.
_ADDRESS = re.compile(r"\s*(?:[a-z][a-z0-9+.-]+:[/\\]|[/\\]{2})", re.IGNORECASE)
_SPAN = re.compile(r"\s*(\d{1,8})\s*(?:-\s*(\d{1,8})\s*)?")
_MOST_ROWS = 2_000_000


@dataclass
class Inputs:
    """Reads files for one run, and keeps count of what the run has read and made."""

    folder: Path
    # All the plan's keys and texts, in small letters.
    words: str
    # By the name that the plan gives each.
    hashes: dict[str, str] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)
    _matrices: dict[str, pd.DataFrame] = field(default_factory=dict)
    _cells: int = 0

    def spend(self, cells: int) -> None:
        """Count cells that are about to be made."""
        self._cells += cells
        if self._cells > MOST_CELLS:
            raise InputError(f"The plan would make more than {MOST_CELLS:,} cells, the limit.")

    def table(self, name: str, options: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
        """Return a file's table, and what was skipped or assumed in reading it."""
        options = {key: value for key, value in options.items() if value != []}
        if isinstance(options.get("rows"), str):
            options["rows"] = _row_numbers(options["rows"])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            frame = read(self._admitted(name), **options)
        self.spend(frame.size)
        told = (str(one.message) for one in caught if one.category is UserWarning)
        return frame, [line for message in told for line in message.split("\n")]

    def matrix(self, name: str) -> pd.DataFrame:
        """Return a file's square matrix."""
        if name not in self._matrices:
            self._matrices[name] = read_matrix(str(self._admitted(name)))
        return self._matrices[name]

    def given(self, name: str, frame: pd.DataFrame) -> pd.DataFrame:
        """Return a copy of a DataFrame that stands in for a file, with text for its headers."""
        names = [level for level in frame.index.names if level not in (None, "row")]
        table = frame.reset_index(names) if names and not set(names) & set(frame) else frame.copy()
        table.columns = pd.Index([header_text(label) for label in table.columns])
        content = table.to_csv(lineterminator="\n").encode(errors="replace")
        self.hashes[f"the DataFrame {name}"] = hashlib.sha256(content).hexdigest()
        return table

    def _admitted(self, name: str) -> Path:
        if _ADDRESS.match(name):
            raise InputError(f"{name!r} is an address. A plan reads only files: save it as one.")
        if re.search(r"[\x00-\x1f]", name):
            raise InputError(f"{name!r} has a backslash that TOML has read as a sign. Write /.")
        if len(self.paths) >= MOST_FILES:
            raise InputError(f"The plan reads more than {MOST_FILES:,} files or sheets, the limit.")
        # A plan that was written on Windows runs elsewhere too.
        path = (self.folder / name.replace("\\", "/")).absolute()
        try:
            if not path.is_file():
                beside = (
                    sorted(one.name for one in path.parent.iterdir())
                    if path.parent.is_dir()
                    else []
                )
                cause = "is not an ordinary file." if path.exists() else "does not exist."
                advice = "" if path.exists() else did_you_mean(path.name, beside)
                raise InputError(f"{name!r} {cause}{advice} Paths start from the plan's folder.")
            check_size("The file", size=path.stat().st_size)
            if name not in self.hashes:
                with path.open("rb") as stream:
                    self.hashes[name] = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"{name!r} cannot be read: {error.strerror}.") from None
        self.paths.append(path)
        return path


def _row_numbers(text: str) -> range | list[int]:
    spans = []
    for part in text.split(","):
        if (match := _SPAN.fullmatch(part)) is None:
            raise InputError(f'rows = "{text}" is not like "5-13" or "5-9,12".')
        spans.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    if len(spans) > 1 and sum(map(len, spans)) > _MOST_ROWS:
        raise InputError(f"rows lists more than {_MOST_ROWS:,}, the limit.")
    return spans[0] if len(spans) == 1 else [row for span in spans for row in span]
