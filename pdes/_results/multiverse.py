"""A review under every combination of some choices."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._formatting import name_text, percent, span_text
from pdes._models.gate import Setup
from pdes._models.inputs.source import Source
from pdes._models.multiverses import combinations
from pdes._models.multiverses.choices import ALL
from pdes._models.multiverses.combinations import Universes
from pdes._plots.shapes import Specifications
from pdes._problems import counted
from pdes._reports.description import Sentence, Summary
from pdes._results.base.references import say
from pdes._results.base.result import Result, Settings

_ENDS = ["estimate", "ci_low", "ci_high"]
_MOST_LISTED, _MOST_ROWS_DRAWN = 12, 120


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Multiverse(Result):
    """Every combination's fit, on the analysis scale. `plot()` is the specification curve.

    Attributes:
        notes: What a reader should know about this result.
    """

    notes: tuple[str, ...]
    _universes: Universes

    def to_frame(self) -> pd.DataFrame:
        """Return each combination's choices and statistics, with a `note` if it failed."""
        universes, columns = self._universes, {}
        for places, (name, values) in zip(
            universes.places.T, universes.choices.items(), strict=True
        ):
            if (name, values) != ("where", [ALL]):
                cells = [_cell(value, at) for at, value in enumerate(values)]
                column = pd.Series([cells[at] for at in places], dtype=object)
                columns[name] = column if None in cells else column.infer_objects()
        return pd.concat([pd.DataFrame(columns), universes.statistics], axis=1)

    @property
    def direction(self) -> str:
        """Which group is taken from which, and which rows were reversed; empty if neither."""
        return self._universes.source.direction

    @property
    def _fitted(self) -> Any:
        return self._universes.statistics["estimate"].notna().to_numpy()

    def _varied(self) -> dict[str, tuple[list[str], Any]]:
        """Return the names of each choice's values, and each fitted combination's place."""
        choices, places = self._universes.choices, self._universes.places[self._fitted]
        return {
            name: ([_text(value, at) for at, value in enumerate(values)], column)
            for (name, values), column in zip(choices.items(), places.T, strict=True)
            if len(values) > 1
        }

    def _sentence(self) -> str:
        scale, ends = self._universes.scale, self._universes.statistics[_ENDS][self._fitted]
        low, high = ends["estimate"].min(), ends["estimate"].max()
        noise = 1e-6 * (ends["ci_high"] - ends["ci_low"]).median()
        low, high = scale.shown(np.array([low, high if high - low > noise else low]))
        text = f"In {counted(len(ends), 'analysis', 'analyses')}, the {scale.title} ranged from "
        text += span_text(low, high)
        if scale.compares:
            above, below = int((ends["ci_low"] > 0).sum()), int((ends["ci_high"] < 0).sum())
            level = percent(self._universes.level)
            text += f"; {above + below:,} of the {level} intervals excluded no effect"
            if above and below:
                text += f" ({above:,} above it and {below:,} below)"
        reach = {
            name: np.ptp(ends["estimate"].groupby(places).mean().to_numpy())
            for name, (_, places) in self._varied().items()
        }
        if max(reach.values(), default=0) <= noise:
            return f"{text}; and no choice moved the estimate."
        name = max(reach, key=reach.__getitem__)
        return f"{text}; and the choice of {'studies' if name == 'where' else name} mattered most."

    def _summary(self) -> Summary:
        facts = []
        for name, values in self._universes.choices.items():
            texts = [_text(value, at) for at, value in enumerate(values[:_MOST_LISTED])]
            if len(values) > len(texts):
                texts.append(f"and {len(values) - len(texts):,} more")
            facts.append((name, "; ".join(texts)))
        title = f"Multiverse, {counted(len(self._fitted), 'combination')}"
        return Summary(title, facts, [self._sentence()])

    def _numbers(self) -> dict[str, Any]:
        return {"summary": self._sentence(), "multiverse": self.to_frame()}

    def _settings(self) -> Settings:
        return Settings("multiverse", ", ".join(self._universes.measures), self._universes.level)

    def _source(self) -> Source:
        return self._universes.source

    def _methods(self) -> list[Sentence]:
        choices = ", ".join(f"{name} ({text})" for name, text in self._summary().facts)
        return [say(f"The analysis was repeated under every combination of {choices}")]

    def _figure(self) -> Specifications:
        universes = self._universes
        rows = [
            (name, text, places == at)
            for name, (texts, places) in self._varied().items()
            for at, text in enumerate(texts)
            if len(texts) <= _MOST_ROWS_DRAWN
        ]
        ends = universes.statistics[_ENDS][self._fitted].to_numpy()
        rows = rows or [("choices", "as given", np.ones(len(ends), dtype=bool))]
        return Specifications(ends, rows, universes.scale, universes.level)


def _cell(value: Any, at: int) -> Any:
    if isinstance(value, list | tuple):
        return " / ".join(map(name_text, value))
    return value if value is None or np.isscalar(value) else f"matrix {at + 1}"


def _text(value: Any, at: int) -> str:
    return "none" if value is None else name_text(_cell(value, at))


def fit_multiverse(setup: Setup) -> Multiverse:
    """Fit every combination."""
    universes = combinations.run(setup)
    notes = list(universes.notes)
    if universes.scale.compares:
        notes.insert(
            0, "That count is no test: the analyses share their data, and are not all as good."
        )
    failures = universes.statistics["note"].value_counts().drop("", errors="ignore")
    for reason, count in failures.head().items():
        notes.append(f"{counted(count, 'combination')} could not be fitted: {reason}")
    return Multiverse(notes=tuple(notes), _universes=universes)
