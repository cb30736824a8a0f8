"""Meta-analysis for pandas. Importing it adds `df.es` to every DataFrame.

Only the names in `__all__`, and what can be reached through `df.es` and its results, are public.
"""

import gc as _gc
import importlib as _importlib
import sys as _sys
import typing as _typing
from pathlib import Path as _Path

_PROGRAM = [_Path(own).stem for own in _sys.argv[:1]]
_AS_COMMAND = _PROGRAM == ["pdes"] or _sys.orig_argv[1:3] == ["-m", "pdes"]
_collecting = _gc.isenabled()
try:
    # Imports make many objects and no garbage, and the collector would search them all.
    _gc.disable()
    from pdes import _accessor, _dask, _stored, datasets  # noqa: F401
    from pdes._planning import coverage, sample_size
    from pdes._problems import InputError
    from pdes._results.base.storage import restore as _restore  # noqa: F401
    from pdes._version import __version__

    if _AS_COMMAND:
        _importlib.import_module("pdes._cli.main")
except KeyboardInterrupt:
    # The command imports all this before its own handler is in place.
    if _AS_COMMAND:
        raise SystemExit(130) from None
    raise
finally:
    if _collecting:
        _gc.enable()

if _typing.TYPE_CHECKING:
    from pdes import schemas
    from pdes._files.reading import read

__all__ = ["InputError", "__version__", "coverage", "datasets", "read", "sample_size", "schemas"]

_dask.register()
_stored.register()


def __getattr__(name: str) -> object:
    # These are slow to import, so they wait until they are needed.
    if name == "read":
        return _importlib.import_module("pdes._files.reading").read
    if name == "schemas":
        return _importlib.import_module("pdes.schemas")
    raise AttributeError(f"module 'pdes' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
