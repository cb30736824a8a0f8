"""What every result can do, and the descriptions from which it does it.

A new result needs only `_summary`. The other methods with an underscore add to its report.
"""

import os
import platform
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, SupportsIndex, cast

import pandas as pd

from pdes._advice import option
from pdes._arrays import Floats
from pdes._files.origins import refuse_origin
from pdes._listener import Listener
from pdes._measures.scales import UNKNOWN, Scale
from pdes._models.inputs import reading
from pdes._models.inputs.source import Source
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._options.report import ForestOptions, Include, checks_named
from pdes._plots.figures import draw
from pdes._plots.shapes import Shape
from pdes._problems import InputError, OptionError
from pdes._reports import text
from pdes._reports.data import as_json
from pdes._reports.description import Chapter, Section, Sentence, Summary
from pdes._reports.writing import is_page, is_table, write_chapters
from pdes._results.base import rows
from pdes._results.base.calibration import Calibration, sentence_of
from pdes._results.base.effect_methods import effect_sentences
from pdes._results.base.included import Included, run_checks, table_section, table_text, with_names
from pdes._results.base.layout import Layout
from pdes._results.storage import pickles
from pdes._version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Settings(NamedTuple):
    """What was run. A result that an earlier release stored may not say."""

    method: str = ""
    measure: str = ""
    level: float = float("nan")

    @classmethod
    def of(cls, analysis: Analysis, method: str | None = None) -> "Settings":
        """Return those of an analysis, or of another `method` on its rows."""
        measure = ", ".join(analysis.studies.measures)
        return cls(method or analysis.model.method, measure, analysis.model.level)


class Result:
    """It prints as its summary, is immutable, and can be pickled."""

    notes: tuple[str, ...]
    # Second names of its numbers, which a workbook need not repeat.
    _ALSO_IN_JSON: ClassVar[tuple[str, ...]] = ()

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if not pickles.is_ours(type(self)):
            return super().__reduce_ex__(protocol)
        return pickles.restore, (pickles.FORMAT, pickles.as_data(self))

    def __repr__(self) -> str:
        return text.as_text(summary_of(self))

    def _repr_html_(self) -> str:
        return text.as_html(summary_of(self))

    @property
    def method(self) -> str:
        """How it was fitted, such as `"reml"`; for a test of bias or a Bayesian fit, its name."""
        return self._settings().method

    @property
    def measure(self) -> str:
        """What was pooled, named as in the column `measure`; empty for effects that name none."""
        return self._settings().measure

    @property
    def level(self) -> float:
        """The level of its intervals."""
        return self._settings().level

    @property
    def excluded(self) -> pd.DataFrame:
        """The rows left out, on the table's index, with the columns `study` and `reason`."""
        rows = self._studies() or self._source()
        return pd.DataFrame(columns=["study", "reason"]) if rows is None else rows.excluded.copy()

    @property
    def columns_read(self) -> dict[str, str]:
        """Each column that the numbers came from, with its role."""
        if (studies := self._studies()) is not None:
            return reading.as_the_user_has_them(studies)
        return {} if (source := self._source()) is None else dict(source.columns)

    @property
    def direction(self) -> str:
        """Which group is taken from which, and which rows were reversed; empty if neither."""
        studies = self._studies()
        return "" if studies is None else reading.direction(studies)

    def to_frame(self) -> pd.DataFrame:
        """Return the result's numbers as one row."""
        return pd.DataFrame([scalars(self._numbers())])

    def to_dict(self, *, include: Include = None) -> dict[str, Any]:
        """Return what `--json` prints, as plain types, with None for NaN and infinity.

        Args:
            include: Checks to add, as in `report`.
        """
        return Presented.of(self, checks_named(include)).to_dict()

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Return the result's main plot. With `ax`, it is drawn there."""
        if (shape := self._figure()) is None:
            raise InputError("This result has no plot.")
        return draw(shape, ax)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str = "Meta-analysis",
        include: Include = None,
        forest: ForestOptions | None = None,
    ) -> None:
        """Write a self-contained page (`.html`), a workbook (`.xlsx`) or the studies (`.csv`).

        A write that fails leaves an existing file as it was.

        Args:
            include: Checks to add, by the names of their methods, such as
                `["leave_one_out", "bayes"]`. One with options is written as
                `{"absolute": {"risk": 0.05}}`.
            forest: The options of `forest`, for the page's forest plot.
        """
        if forest and not is_page(path):
            raise OptionError("forest= would not be used: only a page (.html) has the plot.")
        if include and is_table(path):
            raise OptionError("include= would not be used: a .csv report has only the studies.")
        if (frame := self._input()) is not None:
            refuse_origin(frame, path)
        presented = Presented.of(self, checks_named(include), forest)
        write_chapters([presented.chapter("", page=is_page(path))], path, title)

    def _settings(self) -> Settings:
        return Settings()

    def _check(self, name: str) -> Callable[..., Any] | None:
        """What gives a check that is to be included, if the result has it."""
        method = getattr(self, name, None)
        return method if callable(method) else None

    def _layout(self, options: ForestOptions) -> Layout | None:
        """The looks of its forest plot, if its main plot is one."""
        return None

    def _forest(self, layout: Layout) -> Shape:
        """That plot."""
        raise NotImplementedError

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

    def _input(self) -> pd.DataFrame | None:
        """The table that it was computed from."""
        if (studies := self._studies()) is not None:
            return studies.table.frame
        return None if (source := self._source()) is None else source.frame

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
        layout = self._layout({})
        return None if layout is None else self._forest(layout)

    def _sections(self, layout: Layout) -> list[Section]:
        """The page, between the summary and the notes on rows."""
        shape = self._figure()
        return [] if shape is None else [Section("Plot", figure=shape)]

    def _as_section(self) -> Section:
        """Its part of the page of a fit that includes it."""
        summary, paragraphs = self._summary(), dict.fromkeys([self._sentence(), *self.notes])
        return Section(
            summary.title, list(paragraphs), summary.table, self._figure(), self._methods()
        )

    def _quantities(self) -> dict[str, dict[str, Any]]:
        """The columns of the workbook's summary, by title."""
        return {"": scalars(self._numbers())}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        """The workbook's further sheets."""
        tables = {n: v for n, v in self._numbers().items() if isinstance(v, pd.DataFrame)}
        return {name.replace("_", " ").capitalize(): table for name, table in tables.items()}


def scalars(numbers: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries that fit in one cell."""
    return {name: value for name, value in numbers.items() if pd.api.types.is_scalar(value)}


def _with_reading(result: Result) -> Summary:
    summary = result._summary()
    facts = [("Direction", result.direction), ("Read", reading.described(result.columns_read))]
    return replace(summary, facts=[*summary.facts, *(fact for fact in facts if fact[1])])


def _reading_sentences(result: Result) -> list[Sentence]:
    sentences = []
    if read := reading.described(result.columns_read):
        sentences.append(Sentence(f"The columns read were {read}."))
    if result.direction:
        sentences.append(Sentence(f"Effects are {result.direction}."))
    return sentences


def summary_of(result: Result, *, with_reading: bool = True) -> Summary:
    """Return a result's summary, with all its notes."""
    summary = _with_reading(result) if with_reading else result._summary()
    studies = result._studies()
    on_rows = rows.left_out_notes(result.excluded)
    on_rows += [] if studies is None else rows.summary_notes(studies)
    return replace(summary, notes=[*summary.notes, *result.notes, *on_rows])


def notes_of_result(presented: "Presented") -> list[str]:
    """Return all that is to be told of a result and of its checks, each note as one text."""
    result, studies = presented.result, presented.result._studies()
    notes = [*result.notes, *rows.left_out_by_reason(result.excluded)]
    notes += [] if studies is None else rows.summary_notes(studies)
    for check in presented.checks:
        if check.for_readers and isinstance(check.value, Result):
            notes += [f"{check.title}: {n}" for n in check.value.notes if n not in result.notes]
    return notes


def numbers_of(result: Result) -> dict[str, Any]:
    """Return what a result's JSON holds, with its tables still as DataFrames."""
    left_out = result.excluded
    more: dict[str, Any] = {
        "notes": result.notes,
        "excluded": left_out.assign(row=list(left_out.index)),
    }
    more |= {"columns_read": result.columns_read, "direction": result.direction}
    second_names = {name: getattr(result, name) for name in result._ALSO_IN_JSON}
    return result._numbers() | second_names | result._settings()._asdict() | more


def studies_of(result: Result) -> Studies | None:
    """Return the rows that a result comes from, if they are one effect each."""
    return result._studies()


def check_of(result: Result, name: str) -> Callable[..., Any] | None:
    """Return what gives one of a result's checks."""
    return result._check(name)


def sentence_and_methods(result: Result) -> tuple[str, list[Sentence]]:
    """Return what the page of a fit says of a result that follows from it."""
    return result._sentence(), result._methods()


@dataclass(frozen=True)
class Presented:
    """A result with the checks that go with it, and the looks of its forest plot."""

    result: Result
    checks: Sequence[Included]
    layout: Layout | None

    @classmethod
    def of(
        cls,
        result: Result,
        include: Mapping[str, Mapping[str, Any]],
        forest: ForestOptions | None = None,
        listener: Listener | None = None,
        instead: Mapping[str, Callable[[], Result]] | None = None,
    ) -> "Presented":
        """Run the checks. `instead` gives those that are better run on the rows as read."""
        layout = result._layout(forest or {})
        if forest and layout is None:
            name = option(next(iter(forest)))
            raise OptionError(f"{name} is for the forest plot of a pooled result.")

        def method_for(name: str) -> Callable[..., Any] | None:
            method = result._check(name)
            return method and (instead or {}).get(name, method)

        return cls(result, run_checks(include, method_for, listener or Listener()), layout)

    def to_dict(self) -> dict[str, Any]:
        """Return strict JSON."""
        data = numbers_of(self.result)
        for check in self.checks:
            if isinstance(check.value, Result):
                data[check.key] = numbers_of(check.value)
            elif isinstance(check.value, pd.DataFrame):
                data[check.key] = with_names(check)
            if isinstance(check.value, Calibration):
                data["calibration_notes"] = check.value.notes
        return cast(dict[str, Any], as_json(data))

    def _beside_result(self, check: Included) -> Included:
        """Return a check without the cautions that its fit has shown already."""
        if not isinstance(check.value, Result):
            return check
        shown = object.__new__(type(check.value))
        notes = tuple(note for note in check.value.notes if note not in self.result.notes)
        vars(shown).update(vars(check.value), notes=notes)
        return replace(check, value=shown)

    def to_text(self, without: Collection[str] = ()) -> str:
        """Return the summary, and those of the checks. Some notes may be told elsewhere."""
        summary = summary_of(self.result)
        notes = [note for note in summary.notes if note not in without]
        texts = [text.as_text(replace(summary, notes=notes))]
        for check in (check for check in self.checks if check.for_readers):
            if isinstance(check.value, Result):
                value = cast(Result, self._beside_result(check).value)
                texts.append(text.as_text(summary_of(value, with_reading=False)))
            elif isinstance(check.value, pd.DataFrame):
                texts.append(table_text(check))
        return "\n\n".join(texts)

    def forest(self) -> Shape:
        """Return the forest plot, with its looks, not yet drawn."""
        return self.result._forest(self.layout or Layout())

    def plot(self, kind: str | None = None) -> "Figure":
        """Return the main plot, or that of another kind, by the name of its method."""
        if self.layout is not None and kind in (None, "forest"):
            return draw(self.forest())
        if kind is None:
            return self.result.plot()
        if not hasattr(self.result, kind):
            raise InputError(f"This analysis has no {kind} plot.")
        return cast("Figure", getattr(self.result, kind)())

    def chapter(self, name: str, *, page: bool, in_review: bool = False) -> Chapter:
        """Return all that a report says. Only a page runs the analyses of its own sections.

        A review's page has only the checks that were included, and tells of its files elsewhere.
        """
        result = self.result
        studies, source = result._studies(), result._source()
        summary = _with_reading(result)
        layout = replace(self.layout or Layout(), usual_checks=not in_review)
        sections = result._sections(layout) if page else []
        sheets, cautions = result._sheets(), [*summary.notes, *result.notes]
        for check in (check for check in self.checks if check.for_readers):
            if isinstance(check.value, str):
                cautions.append(check.value)
            else:
                check = self._beside_result(check)
                sections.append(_section_of(check, UNKNOWN if studies is None else studies.scale))
                sheets |= _sheets_of(check)
                if isinstance(check.value, Calibration) and not page:
                    cautions.append(" ".join([sentence_of(check.value), *check.value.notes]))
        methods = [*result._methods(), *(s for part in sections for s in part.methods), _software()]
        if studies is None:
            table = result.to_frame() if source is None else source.frame
        else:
            methods = [*effect_sentences(studies), *methods]
            table = rows.all_rows(studies, result._percent())
        methods = [*_reading_sentences(result), *methods]
        notes = rows.row_notes(studies or source)
        notes = notes[notes["kind"] != "file"] if in_review else notes
        if (studies or source) and (len(notes) or not in_review):
            sections.append(rows.notes_section(notes))
        return Chapter(
            name=name,
            sentence=result._sentence(),
            summary=summary,
            cautions=[note for note in cautions if note != result._sentence()],
            sections=sections,
            methods=methods,
            studies=table,
            row_notes=notes,
            quantities=result._quantities(),
            sheets=sheets,
        )


def _section_of(check: Included, scale: Scale) -> Section:
    if isinstance(check.value, Section):
        return check.value
    if isinstance(check.value, pd.DataFrame):
        return table_section(check, scale)
    return cast(Section, check.value._as_section())


def _sheets_of(check: Included) -> dict[str, pd.DataFrame]:
    if isinstance(check.value, Section):
        return {}
    if isinstance(check.value, pd.DataFrame):
        return {check.title: with_names(check)}
    # Laid out as the summary is, it cannot be mistaken for a sheet of studies.
    numbers = [*scalars(check.value._numbers()).items()]
    numbers += [("note", note) for note in check.value.notes]
    table = pd.DataFrame(numbers, columns=["quantity", "value"])
    return check.value._sheets() or {check.title: table}


def _software() -> Sentence:
    from importlib.metadata import version  # slow to import

    libraries = ", ".join(f"{n} {version(n)}" for n in ("pandas", "NumPy", "SciPy", "statsmodels"))
    return Sentence(
        f"The analysis used pdes {__version__} on Python {platform.python_version()} ({libraries})."
    )
