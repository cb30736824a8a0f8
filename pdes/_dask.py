"""`ddf.es` for Dask DataFrames: the row-wise methods and `pool_by`, lazily."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import wrapt

from pdes._accessor import EFFECT_METHODS, Accessor
from pdes._columns.table import Columns, as_list

_ROW_WISE = (*EFFECT_METHODS, "complete", "comparable_ci")


class DaskAccessor:
    """Each method takes the options of its pandas namesake, and returns a Dask DataFrame."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    def __dir__(self) -> list[str]:
        return [*_ROW_WISE, "pool_by"]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _ROW_WISE:
            advice = "; call .compute() first" if hasattr(Accessor, name) else ""
            raise AttributeError(f"es.{name} is not available on a Dask DataFrame{advice}.")

        def method(**options: Any) -> Any:
            # On the empty frame, bad options and missing columns are refused at once.
            meta = getattr(Accessor(self._frame._meta), name)(**options)
            if name == "comparable_ci":
                _refuse_across_rows(meta, options)
            if name == "complete":
                meta = _as_completed(meta, self._frame._meta)
            return self._frame.map_partitions(
                _apply, name, options, meta.dtypes.to_dict(), meta=meta
            )

        return method

    def pool_by(self, keys: Hashable | Sequence[Hashable], **options: Any) -> Any:
        """Bring each group's rows together and pool them. The result has one partition."""
        meta = Accessor(self._frame._meta).pool_by(keys, **options)
        frame, names = self._frame, as_list(keys)
        if any(name not in frame.columns for name in names):
            frame = frame.reset_index()
        pooled = frame.shuffle(on=names).map_partitions(_pool, names, options, meta=meta)
        return pooled.repartition(npartitions=1).map_partitions(pd.DataFrame.sort_index, meta=meta)


def _apply(
    part: pd.DataFrame, name: str, options: dict[str, Any], dtypes: dict[Hashable, Any]
) -> pd.DataFrame:
    with warnings.catch_warnings():
        # The caller was told once, when the graph was built.
        warnings.filterwarnings("ignore", "The table has its own column")
        result: pd.DataFrame = getattr(Accessor(part), name)(**options)
    if name != "complete":
        return result
    return result.astype({c: dtype for c, dtype in dtypes.items() if dtype == np.dtype(float)})


def _pool(part: pd.DataFrame, keys: list[Hashable], options: dict[str, Any]) -> pd.DataFrame:
    return Accessor(part).pool_by(keys, **options)


def _as_completed(meta: pd.DataFrame, source: pd.DataFrame) -> pd.DataFrame:
    """A column that gets a derived value becomes float, and every partition must agree on that."""
    roles = [statistic + suffix for statistic in ("mean", "sd") for suffix in ("1", "2", "")]
    fillable = [source.columns[at] for at in Columns(source).find(roles).values()]
    return meta.astype({name: float for name in fillable if meta[name].dtype.kind in "iuf"})


def _refuse_across_rows(meta: pd.DataFrame, options: dict[str, Any]) -> None:
    if f"{options.get('prefix', '')}label1" in meta or options.get("adjust") == "bonferroni":
        raise ValueError(
            "On a Dask DataFrame, comparable_ci takes a wide table and no adjustment across rows. "
            "Call .compute() first."
        )


def register() -> None:
    """Add the accessor when `dask.dataframe` is imported, before or after pdes."""

    def add(module: Any) -> None:
        from dask.dataframe.extensions import register_dataframe_accessor

        register_dataframe_accessor("es")(DaskAccessor)

    wrapt.register_post_import_hook(add, "dask.dataframe")
