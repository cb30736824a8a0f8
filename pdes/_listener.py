"""Whoever waits for an analysis: Python's warnings, or a terminal."""

import pandas as pd

from pdes._problems import warn
from pdes._specification import Specification


class Listener:
    """Hears what a run has to say beside its results. This one keeps only the warnings."""

    def stage(self, words: str) -> None:
        """Name the work that starts now."""

    def tell(self, message: str) -> None:
        """Say what was not done."""
        warn(message)

    def remark(self, message: str) -> None:
        """Say what was done, where the result records it too."""

    def computed(
        self, rows: pd.DataFrame, effects: pd.DataFrame, specification: Specification
    ) -> None:
        """Look at some rows as they were read, and with their effects."""

    def progress(self, done: int, total: int, words: str) -> None:
        """Count the analyses that are done, and name the next."""

    def turn_to(self, analysis: str) -> None:
        """Name the analysis that what follows is about; "" for none."""
