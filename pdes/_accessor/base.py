"""What the parts of the accessor share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pdes._columns.table import Columns
from pdes._options.effects import EffectKeywords
from pdes._options.fields import check_options
from pdes._options.model import ModelName
from pdes._options.table import Naming
from pdes._problems import OptionError
from pdes._routes.recipes import recipe_for
from pdes._routes.request import Request
from pdes._running.analyses import PooledGroups
from pdes._running.run import run
from pdes._specification import Specification


class Bound:
    """Methods that work on one DataFrame."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def _computed(self, method: str, shared: EffectKeywords, **options: object) -> pd.DataFrame:
        return Request.of(self._frame, shared).run(recipe_for(method, **options))

    def _fitted(self, kind: ModelName, options: Mapping[str, Any], **named: object) -> Any:
        """Return the one result of a model."""
        for name in options.keys() & named.keys():
            raise OptionError(f"{name}= is not an option here: it is this method's own argument.")
        return self._result_of(Specification.of(kind, {**options, **named}))

    def _result_of(self, specification: Specification) -> Any:
        outcome = run(self._frame, specification)
        return outcome.table if isinstance(outcome, PooledGroups) else outcome.done[0][1].result

    def _table(self, group: type, options: Naming) -> Columns:
        """Check a group of options, and return the table as they would have it read."""
        check_options(group, options)
        return Columns.of(self._frame, options)
