"""Opening the results that format 1 pickled, which name the modules of its layout."""

import sys
from types import ModuleType

from pdes._columns.scales import Scale
from pdes._columns.table import Columns
from pdes._models.moderators import Design
from pdes._models.studies import Studies

_MOVED: dict[str, dict[str, object]] = {
    "pdes._tables": {},
    "pdes._tables.columns": {"Columns": Columns},
    "pdes._tables.measures": {"Scale": Scale},
    "pdes._tables.moderators": {"Design": Design},
    "pdes._tables.studies": {"Studies": Studies},
}


def register() -> None:
    """Make the old names importable."""
    for name, members in _MOVED.items():
        vars(sys.modules.setdefault(name, ModuleType(name))).update(members)
