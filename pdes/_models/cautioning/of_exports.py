"""Cautions on what a RevMan export does not say of its analyses."""

from collections.abc import Iterator

from pdes._advice import either, flag
from pdes._columns.inputs import revman_settings
from pdes._columns.values import as_texts, filled_codes
from pdes._models.cautioning.subjects import Caution, PooledRows

_POOLING = ("pool", "pool_by", "subgroups")
_MODELS = {
    "mh": "a common effect by Mantel–Haenszel",
    "common": "a common effect",
    "mh_random": "M-H random effects",
    "dl": "DerSimonian–Laird",
    "reml": "REML",
}
_SETTINGS = "RevMan's file overall-estimates-and-settings.csv"


def unstated_settings(rows: PooledRows) -> Iterator[Caution]:
    """RevMan Web's data rows show the model only by their weights, and the interval not at all."""
    column = rows.table.get(revman_settings.POSSIBLE)
    if column is None or rows.kind not in _POOLING or not rows.independent:
        return
    cells, several = as_texts(column)[rows.rows], rows.total() > 1
    for cell in filter(None, dict.fromkeys(cells)):
        applies = rows.any(cells == cell) & several
        methods = [method for method in cell.split() if method in _MODELS]
        if len(methods) != 1 and rows.model.options["method"] is None:
            *others, last = [_MODELS[method] for method in methods] or [""]
            fitting = f"fit {', '.join(others)} and {last} alike" if methods else "do not show it"
            yield Caution(
                applies,
                "the export does not show which model RevMan used",
                f"The export does not state RevMan's model, and its weights {fitting}. See "
                f"'Analysis model' and 'Heterogeneity estimator' in {_SETTINGS}, and give "
                f"{either('method')}.",
            )
        may_be_random = not methods or not {"mh", "common"}.issuperset(methods)
        if may_be_random and rows.model.test == "z":
            # With another test, this method is followed only if it is named.
            same = f" with {either('method', 'mh_random')}" if methods == ["mh_random"] else ""
            yield Caution(
                applies,
                "the export does not show whether RevMan used the Hartung–Knapp interval",
                "The export does not show whether RevMan used the Hartung–Knapp interval, and this "
                f"one is Wald's. If 'CI method' is HKSJ in {_SETTINGS}, give "
                f"{either('test', 'knha')}{same}.",
            )


def total_switched_off(rows: PooledRows) -> Iterator[Caution]:
    column = rows.table.get(revman_settings.POOLED_WITH)
    if column is None or rows.kind not in _POOLING:
        return
    codes = filled_codes(column)[rows.rows]
    yield Caution(
        rows.distinct(codes) > 1,
        "RevMan gives no total of these rows",
        "RevMan's weights show that it gives no total of these rows: the review pools them only "
        f"within subgroups, or not at all. For each subgroup alone, use pool_by('subgroup') "
        f"({flag('by', 'subgroup')}).",
    )
