"""What the parts of the accessor share."""

import pandas as pd

from pdes._columns.table import Columns
from pdes._options.effects import EffectKeywords
from pdes._options.fields import check_options
from pdes._options.table import Naming
from pdes._routes.recipes import recipe_for
from pdes._routes.request import Request


class Bound:
    """Methods that work on one DataFrame."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def _computed(self, method: str, shared: EffectKeywords, **options: object) -> pd.DataFrame:
        return Request.of(self._frame, shared).run(recipe_for(method, **options))

    def _table(self, group: type, options: Naming) -> Columns:
        """Check a group of options, and return the table as they would have it read."""
        check_options(group, options)
        return Columns.of(self._frame, options)
