"""Meta-analysis for pandas. Importing it adds `df.es` to every DataFrame.

Only the names in `__all__`, and what can be reached through `df.es` and its results, are public.
"""

import importlib as _importlib
import sys as _sys
import typing as _typing
from pathlib import Path as _Path

try:
    from pdes import _accessor, _dask, _stored, datasets  # noqa: F401
    from pdes._columns.problems import InputError
    from pdes._files.reading import read
    from pdes._planning import coverage, sample_size
    from pdes._results.storage import restore as _restore  # noqa: F401
    from pdes._version import __version__
except KeyboardInterrupt:
    # The command imports all this before its own handler is in place.
    if _Path(_sys.argv[0]).stem == "pdes" or _sys.orig_argv[1:3] == ["-m", "pdes"]:
        raise SystemExit(130) from None
    raise

if _typing.TYPE_CHECKING:
    from pdes import schemas

__all__ = ["InputError", "__version__", "coverage", "datasets", "read", "sample_size", "schemas"]

_dask.register()
_stored.register()


def __getattr__(name: str) -> object:
    # pandera is slow to import, so it waits until it is needed.
    if name == "schemas":
        return _importlib.import_module("pdes.schemas")
    raise AttributeError(f"module 'pdes' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
