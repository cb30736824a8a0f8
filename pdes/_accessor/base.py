"""What the parts of the accessor share."""

import pandas as pd


class Bound:
    """Methods that work on one DataFrame."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
