"""The terminal: results on stdout; messages and progress on stderr."""

import json
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from pdes._cli.remarks import remarks_on
from pdes._formatting import printable
from pdes._listener import Listener
from pdes._problems import shorten
from pdes._reports.notes import said_once, with_names
from pdes._specification import Specification

_QUIET_SECONDS = 1.0
_BAR = 20


class Console(Listener):
    """Prints, and shows what is being done once work has gone on for a while on a terminal."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._lock = threading.Lock()
        self._done = threading.Event()
        self._stage = ""
        self._share = ""
        # While messages are gathered, each with the analysis that it is about.
        self._gathered: list[tuple[str, list[str]]] | None = None
        self._analysis = ""
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> "Console":
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{desc} [{elapsed}]"
            self._bar = tqdm(bar_format=layout, delay=_QUIET_SECONDS, leave=False, miniters=0)
            self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._bar is not None:
            self._ticker.join()
            self._bar.close()

    def _tick(self) -> None:
        while not self._done.wait(0.2):
            with self._lock:
                self._bar.set_description_str(self._share + self._stage, refresh=False)
                self._bar.update(0)

    def stage(self, words: str) -> None:
        """Name the work that starts now."""
        self._share, self._stage = "", printable(words)

    def progress(self, done: int, total: int, words: str) -> None:
        filled = _BAR * done // max(total, 1)
        self._share = f"[{'#' * filled}{'.' * (_BAR - filled)}] {done:,}/{total:,} "
        self._stage = shorten(" ".join(printable(words).split()), 40)

    def turn_to(self, analysis: str) -> None:
        self._analysis = analysis

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Hold the messages on named analyses until the end, and then say each once."""
        gathered: list[tuple[str, list[str]]] = []
        self._gathered = gathered
        try:
            yield
        finally:
            self._gathered, self._analysis = None, ""
            for line in with_names(said_once(gathered)):
                self.tell(line)

    def _write(self, text: str, stream: Any) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.clear()
            print(printable(text), file=stream, flush=True)

    def tell(self, message: str) -> None:
        """Print a message."""
        if self._gathered is not None and self._analysis:
            self._gathered.append((self._analysis, [message]))
        else:
            self._write(message, sys.stderr)

    def remark(self, message: str) -> None:
        self.tell(message)

    def computed(
        self, rows: pd.DataFrame, effects: pd.DataFrame, specification: Specification
    ) -> None:
        self.stage("Checking")
        for line in remarks_on(rows, effects, specification):
            self.tell(line)

    def show(self, text: str) -> None:
        """Print a result."""
        self._write(text, sys.stdout)

    def show_json(self, value: object) -> None:
        """Print a result as strict JSON. It has been through `as_json`."""
        self.show(json.dumps(value, indent=2, allow_nan=False))
