"""What every result can do, and the descriptions from which it does it.

A new result needs only `_summary`. The other methods with an underscore add to its report.
"""

import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, SupportsIndex

import pandas as pd

from pdes._arrays import Floats
from pdes._models.inputs.source import Source
from pdes._models.inputs.studies import Studies
from pdes._plots.figures import draw
from pdes._plots.shapes import Shape
from pdes._problems import InputError
from pdes._reports import text
from pdes._reports.description import Chapter, Section, Sentence, Summary
from pdes._reports.writing import is_page, write_chapters
from pdes._results.base import rows, storage
from pdes._results.base.effect_methods import effect_sentences
from pdes._results.base.layout import Layout
from pdes._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """It prints as its summary, is immutable, and can be pickled."""

    notes: tuple[str, ...]
    # The forest plot of `plot` and of the page, and further results for the page: see `dressed`.
    _layout = Layout(arm_data=True)
    _additions: ClassVar[tuple["Result", ...]] = ()

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("pdes."):
            storage.register(cls)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        ours = storage.is_registered(type(self))
        return storage.reduced(self) if ours else super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return text.as_text(summary_of(self))

    def _repr_html_(self) -> str:
        return text.as_html(summary_of(self))

    @property
    def excluded(self) -> pd.DataFrame:
        """The rows left out, on the table's index, with the columns `study` and `reason`."""
        rows = self._studies() or self._source()
        return pd.DataFrame(columns=["study", "reason"]) if rows is None else rows.excluded.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return the result's numbers as one row."""
        return pd.DataFrame([scalars(self._numbers())])

    def plot(self) -> "Figure":
        """Return the result's main plot."""
        if (shape := self._figure()) is None:
            raise InputError("This result has no plot.")
        return draw(shape)

    def report(self, path: str | os.PathLike[str], *, title: str = "Meta-analysis") -> None:
        """Write a self-contained page (`.html`), a workbook (`.xlsx`) or the studies (`.csv`).

        A write that fails leaves an existing file as it was.
        """
        write_report([("", self)], path, title)

    def _summary(self) -> Summary:
        """The title, the facts and a table. The notes are added to it."""
        raise NotImplementedError

    def _numbers(self) -> dict[str, Any]:
        """What JSON holds, beside the notes and the rows left out."""
        names: list[str] = [field.name for field in fields(self)] if is_dataclass(self) else []
        return {name: getattr(self, name) for name in names if name[0] != "_" and name != "notes"}

    def _studies(self) -> Studies | None:
        """The rows that the result comes from."""
        return None

    def _source(self) -> Source | None:
        """Or the table, if its rows are not one effect each."""
        return None

    def _percent(self) -> Floats | None:
        """Their weights."""
        return None

    def _sentence(self) -> str:
        """The result as an abstract would give it."""
        return f"{self._summary().title}."

    def _methods(self) -> list[Sentence]:
        """What was done with the effects."""
        return []

    def _figure(self) -> Shape | None:
        """The main plot."""
        return None

    def _sections(self) -> list[Section]:
        """The page, between the summary and the notes on rows."""
        shape = self._figure()
        return [] if shape is None else [Section("Plot", figure=shape)]

    def _quantities(self) -> dict[str, dict[str, Any]]:
        """The columns of the workbook's summary, by title."""
        return {"": scalars(self._numbers())}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        """The workbook's further sheets."""
        tables = {n: own for n, own in self._numbers().items() if isinstance(own, pd.DataFrame)}
        return {name.replace("_", " ").capitalize(): table for name, table in tables.items()}


def scalars(numbers: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries that fit in one cell."""
    return {name: value for name, value in numbers.items() if pd.api.types.is_scalar(value)}


def summary_of(result: Result) -> Summary:
    """Return a result's summary, with all its notes."""
    own, studies = result._summary(), result._studies()
    on_rows = rows.left_out_notes(result.excluded)
    on_rows += [] if studies is None else rows.summary_notes(studies)
    return Summary(own.title, own.facts, [*own.notes, *result.notes, *on_rows], own.table)


def numbers_of(result: Result) -> dict[str, Any]:
    """Return what a result's JSON holds."""
    left_out = result.excluded
    more = {"notes": result.notes, "excluded": left_out.assign(row=list(left_out.index))}
    return result._numbers() | more


def write_report(
    results: Sequence[tuple[str, Result]], path: str | os.PathLike[str], title: str
) -> None:
    """Write some named results as one report."""
    page = is_page(path)
    write_chapters([_chapter(name, result, page) for name, result in results], path, title)


def _chapter(name: str, result: Result, page: bool) -> Chapter:
    studies, summary = result._studies(), result._summary()
    # A page's sections run further analyses, which the other formats do not hold.
    sections, source = result._sections() if page else [], result._source()
    notes, table = (
        rows.row_notes(studies or source),
        result.to_frame() if source is None else source.frame,
    )
    sheets = result._sheets()
    for more in result._additions:
        own = more._summary()
        sections.append(
            Section(
                own.title,
                list(dict.fromkeys([more._sentence(), *more.notes])),
                own.table,
                more._figure(),
                more._methods(),
            )
        )
        sheets |= more._sheets()
    methods = [*result._methods(), *(s for part in sections for s in part.methods), _software()]
    if studies is not None:
        methods = [*effect_sentences(studies), *methods]
        table = rows.all_rows(studies, result._percent())
    if studies or source:
        sections.append(rows.notes_section(notes))
    return Chapter(
        name=name,
        sentence=result._sentence(),
        summary=summary,
        cautions=[note for note in (*summary.notes, *result.notes) if note != result._sentence()],
        sections=sections,
        methods=methods,
        studies=table,
        row_notes=notes,
        quantities=result._quantities(),
        sheets=sheets,
    )


def _software() -> Sentence:
    from importlib.metadata import version  # slow to import

    libraries = ", ".join(f"{n} {version(n)}" for n in ("pandas", "NumPy", "SciPy", "statsmodels"))
    return Sentence(
        f"The analysis used pdes {__version__} on Python {platform.python_version()} ({libraries})."
    )


def told(result: Result) -> tuple[str, list[Sentence]]:
    """Return a result's sentence and methods, for the page of the fit that it follows from."""
    return result._sentence(), result._methods()


def dressed(result: Result, looks: Mapping[str, Any], additions: Sequence[Result] = ()) -> Result:
    """Return a result whose report has a forest plot with these options, and further results."""
    twin = object.__new__(type(result))
    layout = replace(result._layout, **looks)
    vars(twin).update(vars(result), _layout=layout, _additions=tuple(additions))
    return twin
