"""`ddf.es` for Dask DataFrames: the row-wise methods and `pool_by`, lazily."""

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd
import wrapt

from pdes._accessor import EFFECT_METHODS, Accessor
from pdes._columns.rows.matching import rows_with
from pdes._columns.table import Columns
from pdes._columns.values import as_keys
from pdes._options.effects import EffectKeywords
from pdes._options.fields import fields_of
from pdes._options.table import Naming
from pdes._options.values import as_list
from pdes._routes import effects
from pdes._routes.request import Request

_ROW_WISE = (*EFFECT_METHODS, "complete", "comparable_ci")
_PLACE = "pdes_group_hash"


class DaskAccessor:
    """Each method takes the options of its pandas namesake, and returns a Dask DataFrame."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    def __dir__(self) -> list[str]:
        return [*_ROW_WISE, "effects", "roles", "pool_by"]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _ROW_WISE:
            advice = "; call .compute() first" if hasattr(Accessor, name) else ""
            raise AttributeError(f"es.{name} is not available on a Dask DataFrame{advice}.")

        def method(**options: Any) -> Any:
            # On the empty frame, bad options and missing columns are refused at once.
            meta = getattr(Accessor(self._frame._meta), name)(**options)
            self._check_reversal(options.get("reverse"))
            if name == "comparable_ci":
                _refuse_across_rows(meta, options)
            if name == "complete":
                meta = _as_completed(meta, Columns.of(self._frame._meta, cast(Naming, options)))
            return self._frame.map_partitions(
                _apply, name, options, meta.dtypes.to_dict(), meta=meta
            )

        return method

    def roles(self) -> dict[str, Hashable]:
        """Return the roles, as the table's first rows show them."""
        return Accessor(self._first_rows()).roles()

    def effects(self, measure: str | None = None, **options: Any) -> Any:
        """Choose the measure from the table's first rows, and apply it lazily to them all."""
        sample = self._first_rows()
        self._check_reversal(options.get("reverse"))
        meta = _effects(self._frame._meta, sample, measure, options, {})
        meta = _as_completed(meta, Columns.of(self._frame._meta, cast(Naming, options)))
        dtypes = meta.dtypes.to_dict()
        # Dask would cut a frame that is passed as an argument into partitions.
        work = partial(_effects, sample=sample, measure=measure, options=options, dtypes=dtypes)
        return self._frame.map_partitions(work, meta=meta)

    def _first_rows(self) -> pd.DataFrame:
        parts: list[pd.DataFrame] = []
        for part in self._frame.partitions:
            if (wanted := effects.SAMPLE_ROWS - sum(map(len, parts))) <= 0:
                break
            parts.append(part.map_partitions(pd.DataFrame.head, wanted).compute())
        return pd.concat(parts)

    def _check_reversal(self, reverse: object) -> None:
        """Refuse a value that no row has, which no single partition can tell."""
        for name, values in reverse.items() if isinstance(reverse, Mapping) else ():
            label = Columns(self._frame._meta).named(name, "reverse").name
            rows_with(self._frame[label].drop_duplicates().compute(), as_list(values))

    def pool_by(self, keys: Hashable | Sequence[Hashable], **options: Any) -> Any:
        """Bring each group's rows together and pool them. The result has one partition."""
        meta = Accessor(self._frame._meta).pool_by(keys, **options)
        frame, names = self._frame, as_list(keys)
        if any(not Columns(frame._meta).positions(name) for name in names):
            frame = frame.reset_index()
        placed = frame.map_partitions(_with_place, names, meta=_with_place(frame._meta, names))
        pooled = placed.shuffle(on=_PLACE).map_partitions(_pool, names, options, meta=meta)
        return pooled.repartition(npartitions=1).map_partitions(pd.DataFrame.sort_index, meta=meta)


def _for_part(part: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
    """Return the options, with only those values to reverse that a partition has."""
    if not isinstance(reverse := options.get("reverse"), Mapping):
        return options
    columns = {name: Columns(part).named(name, "reverse") for name in reverse}
    present = {
        name: [v for v in as_list(values) if rows_with(columns[name], [v], required=False).any()]
        for name, values in reverse.items()
    }
    return options | {"reverse": present}


def _effects(
    part: pd.DataFrame,
    sample: pd.DataFrame,
    measure: str | None,
    options: dict[str, Any],
    dtypes: dict[Hashable, Any],
) -> pd.DataFrame:
    given = {name: value for name, value in _for_part(part, options).items() if value is not None}
    shared = {name: given.pop(name) for name in fields_of(EffectKeywords) if name in given}
    with warnings.catch_warnings():
        if dtypes:
            warnings.filterwarnings("ignore", "The table has its own column")
        result = effects.effects(Request.of(part, shared), measure, given, sample=sample)
    return result.astype({c: dtype for c, dtype in dtypes.items() if dtype == np.dtype(float)})


def _apply(
    part: pd.DataFrame, name: str, options: dict[str, Any], dtypes: dict[Hashable, Any]
) -> pd.DataFrame:
    with warnings.catch_warnings():
        # The caller was told once, when the graph was built.
        warnings.filterwarnings("ignore", "The table has its own column|Column .* holds ratios")
        result: pd.DataFrame = getattr(Accessor(part), name)(**_for_part(part, options))
    if name != "complete":
        return result
    return result.astype({c: dtype for c, dtype in dtypes.items() if dtype == np.dtype(float)})


def _with_place(part: pd.DataFrame, keys: list[Hashable]) -> pd.DataFrame:
    """Add a hash of the keys. Dask's own tells apart values that pandas groups, as 0 and −0."""

    def text(value: Any) -> str:
        if isinstance(value, Real | np.bool_) and not pd.isna(value):
            return repr(float(value) + 0.0)
        return "" if value is None or pd.isna(value) is True else str(value)

    place = np.zeros(len(part), dtype=np.uint64)
    for key in keys:
        codes, values = pd.factorize(as_keys(Columns(part).named(key, "keys")))
        texts = np.array([*map(text, values), ""], dtype=object)
        place = place * np.uint64(31) + pd.util.hash_array(texts)[codes]
    return part.assign(**{_PLACE: place})


def _pool(part: pd.DataFrame, keys: list[Hashable], options: dict[str, Any]) -> pd.DataFrame:
    return Accessor(part.drop(columns=_PLACE)).pool_by(keys, **options)


def _as_completed(meta: pd.DataFrame, source: Columns) -> pd.DataFrame:
    """A column that gets a derived value becomes float, and every partition must agree on that."""
    roles = [statistic + suffix for statistic in ("mean", "sd") for suffix in ("1", "2", "")]
    fillable = [source.labels[at[0]] for at in source.roles.candidates(roles).values()]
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
