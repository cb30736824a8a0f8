"""The terminal: results on stdout; messages and progress on stderr."""

import json
import sys
import threading
from typing import Any

import pandas as pd

from pdes._cli.remarks import remarks_on
from pdes._formatting import printable
from pdes._listener import Listener
from pdes._specification import Specification

_QUIET_SECONDS = 1.0


class Console(Listener):
    """Prints, and shows what is being done once work has gone on for a while on a terminal."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._lock = threading.Lock()
        self._done = threading.Event()
        self._stage = ""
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
                self._bar.set_description_str(self._stage, refresh=False)
                self._bar.update(0)

    def stage(self, words: str) -> None:
        """Name the work that starts now."""
        self._stage = printable(words)

    def _write(self, text: str, stream: Any) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.clear()
            print(printable(text), file=stream, flush=True)

    def tell(self, message: str) -> None:
        """Print a message."""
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
