"""Finding, before any fit, that a specification cannot suit a table whatever its rows."""

import warnings

import pandas as pd

from pdes._listener import Listener
from pdes._running.run import effects_for
from pdes._specification import Specification


def refuse_unfit_columns(frame: pd.DataFrame, specification: Specification) -> None:
    """Raise the refusal that the table gets both with its rows and without any."""
    if specification.rows:
        return
    refusals = []
    for table in (frame.iloc[:0], frame):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                effects_for(table, specification, Listener())
        except ValueError as error:
            refusals.append(error)
        else:
            return
    if str(refusals[0]) == str(refusals[1]):
        raise refusals[0]
