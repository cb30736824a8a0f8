"""Meta-analysis for pandas. Importing it adds `df.es` to every DataFrame.

Only the names in `__all__`, and what can be reached through `df.es` and its results, are public.
"""

import gc as _gc
import importlib as _importlib
import sys as _sys
import typing as _typing
from pathlib import Path as _Path

_PROGRAM = [_Path(word).stem for word in _sys.argv[:1]]
_AS_COMMAND = _PROGRAM == ["pdes"] or _sys.orig_argv[1:3] == ["-m", "pdes"]
_collecting = _gc.isenabled()
try:
    # Imports make many objects and no garbage, and the collector would search them all.
    _gc.disable()
    from pdes import _dask, datasets
    from pdes._accessor import es
    from pdes._planning import coverage, sample_size
    from pdes._problems import InputError
    from pdes._results.base.result import Result
    from pdes._results.storage import format1 as _format1
    from pdes._results.storage import pickles as _pickles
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
    from pdes._results.checks.absolute import Absolute
    from pdes._results.checks.adjusted import PetPeese, Selection
    from pdes._results.checks.bayes import Bayes
    from pdes._results.checks.small_studies import AsymmetryTest
    from pdes._results.diagnostic import Diagnostic
    from pdes._results.multiverse import Multiverse
    from pdes._results.networks.network import Network
    from pdes._results.pooled.fit import Fit
    from pdes._results.pooled.multilevel import MultilevelFit
    from pdes._results.pooled.subgroups import Subgroups
    from pdes._results.regressions.joint import JointTest
    from pdes._results.regressions.multivariate import Multivariate
    from pdes._results.regressions.regression import Regression
    from pdes._review.review import Review
    from pdes._review.running import run

__all__ = [
    "Absolute",
    "AsymmetryTest",
    "Bayes",
    "Diagnostic",
    "Fit",
    "InputError",
    "JointTest",
    "MultilevelFit",
    "Multivariate",
    "Multiverse",
    "Network",
    "PetPeese",
    "Regression",
    "Result",
    "Review",
    "Selection",
    "Subgroups",
    "__version__",
    "coverage",
    "datasets",
    "es",
    "read",
    "run",
    "sample_size",
    "schemas",
]

_dask.register()
_format1.register()
# Pickles name this.
_restore = _pickles.restore
_LATER = {
    "read": ("_files.reading", "read"),
    "run": ("_review.running", "run"),
    "Review": ("_review.review", "Review"),
    "_restore_calibration": ("_results.base.calibration", "restore"),
    "_restore_review": ("_review.review", "restore"),
}


def __getattr__(name: str) -> object:
    # These are slow to import, so they wait until they are needed.
    if name in _pickles.MODULES:
        return _pickles.result_class(name)
    if name in _LATER:
        module, attribute = _LATER[name]
        return getattr(_importlib.import_module(f"pdes.{module}"), attribute)
    if name == "schemas":
        return _importlib.import_module("pdes.schemas")
    raise AttributeError(f"module 'pdes' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
