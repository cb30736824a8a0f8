"""The draft of one sheet. What is sure is filled in, and the rest is "?", with its candidates."""

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from pdes._columns.advice.meanings import meanings
from pdes._columns.advice.offers import nearest_form
from pdes._columns.advice.sure_roles import label_positions, sure_roles
from pdes._columns.headers import labels
from pdes._columns.headers.qualifiers import qualifier_named
from pdes._columns.headers.words import CONTROL, names_a_ratio, words_of
from pdes._columns.inputs.designs import designs_in
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._formatting import cell_text
from pdes._measures import forms
from pdes._measures.catalog import METHODS
from pdes._models.cautioning import of_columns, of_other_results, of_tables
from pdes._models.cautioning.cautions import rows_of
from pdes._models.cautioning.subjects import Caution, PooledRows
from pdes._models.diagnostic import is_diagnostic
from pdes._models.inputs.dependence import codes_of
from pdes._models.inputs.identity import identify
from pdes._preparation.arms import ARMS
from pdes._problems import counted, listing, shorten
from pdes._results.modelled import Modelled, underlying
from pdes._review.drafting import intervals
from pdes._review.drafting.declaring import measure_stated, roles_of_design, roles_read
from pdes._review.drafting.document import Keys
from pdes._review.plans.checking import UNDECIDED
from pdes._routes.naming import SIZES, centres_in
from pdes._running.analyses import Analyses
from pdes._running.run import run
from pdes._specification import Specification

_MOST_CANDIDATES = 8


class SheetDraft:
    """The keys of a sheet's table, and of its analysis. `has_results` is False for a lookup."""

    def __init__(self, frame: pd.DataFrame, table: Keys) -> None:
        self._frame, self._columns = frame, Columns(frame)
        self.table, self.analysis = table, Keys()
        self._roles: dict[str, str] = {}
        self._effects: dict[str, Any] = {}
        self._model: dict[str, Any] = {"method": "reml"}
        self._sure = {role: str(name) for role, name in sure_roles(self._columns).items()}
        self._meanings = meanings(self._columns)
        self.has_results = True
        self._state_study()
        self._fit: Modelled | None = None
        self._state_results()
        self._model["test"], reason = self._suited_test()
        self.analysis.comment("model", reason)
        table.values["columns"] = self._roles
        self.analysis.values |= {
            k: v for k, v in (("effects", self._effects), ("model", self._model)) if v
        }

    def _values(self, name: Hashable, count: int = 3) -> str:
        column = self._columns.named(name, "column")
        cells = list(dict.fromkeys(map(cell_text, column[~blank(column)].head(500))))
        return ", ".join(shorten(cell, 24) for cell in cells[:count]) + ", …" * (len(cells) > count)

    def _candidates(self, names: Iterable[Hashable]) -> str:
        names = list(dict.fromkeys(names))
        shown = [
            f"{shorten(str(name))!r} ({self._values(name)})" for name in names[:_MOST_CANDIDATES]
        ]
        return "; ".join(shown) + "; …" * (len(names) > _MOST_CANDIDATES)

    def _fill(self, role: str, name: str) -> None:
        self._roles[role] = name
        self.table.comments[role] = []
        self.table.comment(role, self._values(name) or "(blank)")

    def _ask(self, role: str, names: Iterable[Hashable]) -> None:
        self._roles[role] = UNDECIDED
        self.table.comments[role] = []
        found = self._candidates(names)
        self.table.comment(role, f"Could be {found}" if found else "No column looks like it.")

    def _state_study(self) -> None:
        table = self._columns
        if (identity := identify(table, None)) is None:
            self.table.comment(
                "columns", "No column names the studies. If one does, add it as study."
            )
            return
        column = table.named(identity.column, "study")
        if len(set(identity.codes[~blank(column)])) == column[~blank(column)].nunique():
            self._fill("study", str(identity.column))
        else:
            self._ask("study", [table.labels[at] for at in table.studies.merits])
            words = "One name has several years. Join the two, as in derive = { Study ="
            self.table.comment(
                "columns", f"{words} \"Author + ' ' + Year\" }}, and name that as study."
            )

    def _state_results(self) -> None:
        fit, refusal = self._tried({})
        if is_diagnostic(self._columns, None):
            for role in forms.DIAGNOSTIC.roles:
                self._fill(role, self._sure[role])
            self.analysis.values["kind"], self._model = "diagnostic", {}
        elif self._has_arms() and (
            fit is None or underlying(fit).studies.records[0].family.one_arm
        ):
            self._state_arms()
        elif fit is None and (fit := self._tried({"r": 0.5})[0]) is None:
            self._ask_for_a_form(refusal)
        else:
            self._state_fit(fit, lacks_r=bool(refusal))
        if "outcome" in self._sure and self._frame[self._sure["outcome"]].nunique() > 1:
            self.analysis.values["each"] = self._sure["outcome"]
            self.analysis.comments["each"] = []
            self.analysis.comment(
                "each", f"One analysis for each of {self._values(self._sure['outcome'], 6)}"
            )

    def _suited_test(self) -> intervals.Suited:
        keys = self.analysis.values
        if keys.get("kind") == "diagnostic":
            return intervals.FOR_ACCURACY
        if "nested" in self._model:
            return intervals.FOR_NESTED_ROWS
        choices = [value for name, value in self._effects.items() if name != "reverse"]
        if self._fit is None or UNDECIDED in (*keys.values(), *self._roles.values(), *choices):
            return intervals.FOR_UNKNOWN_ROWS
        analysis, codes = underlying(self._fit), None
        if "each" in keys:
            if not analysis.studies.table.positions(keys["each"]):
                return intervals.FOR_UNKNOWN_ROWS
            codes = codes_of(analysis.studies, (keys["each"],))
        return intervals.suited_to(analysis, codes)

    def _has_arms(self) -> bool:
        study = self._sure.get("study")
        repeats = study is None or not self._frame[study].is_unique
        return "arm" in self._sure and repeats

    def _tried(self, effects: Any, rows: Any = None) -> tuple[Modelled | None, str]:
        """Read the sheet by its headers, as `analyze` does, but past any bad cell."""
        roles: Any = {"errors": "coerce"}
        rows = rows or {}
        try:
            outcome = run(self._frame, Specification("pool", rows, roles=roles, effects=effects))
        except ValueError as error:
            return None, str(error)
        assert isinstance(outcome, Analyses)
        result = outcome.done[0][1].result
        assert isinstance(result, Modelled)
        return result, ""

    def _state_fit(self, fit: Modelled, *, lacks_r: bool) -> None:
        analysis, self._fit = underlying(fit), fit
        rows, record = (
            rows_of(analysis.studies, "pool", analysis.model, True),
            analysis.studies.records[0],
        )
        read = {r: name for r, name in roles_read([fit], self._frame).items() if r != "study"}
        rivals = _words(of_other_results.other_results(rows))
        crossed = _words(of_columns.crossed_groups(rows))
        for role, name in (read | roles_of_design(self._frame)).items():
            others = self._headed_alike(name, any_group=bool(crossed)) if role in read else []
            others = [other for other in others if crossed or other not in read.values()]
            if others and (role in SIZES if crossed else rivals):
                self._ask(role, [name, *others])
            else:
                self._fill(role, name)
        self._ask_about_designs()
        for words in (*rivals, *crossed):
            self.table.comment("columns", words.partition(" To pool")[0])
        self._effects = measure_stated([fit])
        if rivals and UNDECIDED not in self._roles.values() and self._effects:
            words = f"For the columns named, the measure is {self._effects['measure']}."
            self.analysis.comment("effects", f"{words} See whether the unused ones are meant.")
            self._effects["measure"] = UNDECIDED
        if not self._effects:
            self._effects = self._measure_asked(read)
        elif (
            "estimate" in read
            and not names_a_ratio(read["estimate"])
            and not self._effects.get("log")
        ):
            self._state_log(read["estimate"])
        if others := [
            name
            for name, m in METHODS.items()
            if m.family is record.family and m.method != record.method
        ]:
            self.analysis.comment("effects", f"Other measures for such rows: {', '.join(others)}.")
        if lacks_r or analysis.studies.details.values("lacks_r"):
            self._effects["r"] = UNDECIDED
            self.analysis.comment(
                "effects", "r is the correlation to assume between two measurements."
            )
        if fit.direction:
            self.table.comment("columns", f"As headed, an effect is {fit.direction}.")
        self._ask_about_rows(rows)

    def _ask_about_designs(self) -> None:
        """Reviews often analyse such trials as if their groups were independent."""
        if (name := self._roles.get("design")) is None:
            return
        designs = designs_in(self._columns.named(name, "design"))
        if count := int((designs.crossover | designs.paired).sum()):
            self._ask("design", [name])
            self.table.comment(
                "design",
                f"It marks {counted(count, 'row')} as crossover or paired. Name it to analyse them "
                "so, or write [] to take all groups as independent.",
            )

    def _measure_asked(self, read: dict[str, str]) -> dict[str, Any]:
        if "effect" in read and not centres_in(read) - {"effect"}:
            words = (
                "The effects seem to be ratios, or their logs. For logs, write given. For ratios"
            )
            self.analysis.comment(
                "effects",
                f"{words}, name the roles estimate and std_error, and write reported with "
                "log = true.",
            )
        else:
            self.analysis.comment(
                "effects", f"The rows may have several measures. There are {', '.join(METHODS)}."
            )
        return {"measure": UNDECIDED}

    def _state_log(self, name: str) -> None:
        if not (self._columns.numbers(name) <= 0).any():
            self._effects["log"] = UNDECIDED
            self.analysis.comment(
                "effects", "log is true if the estimates are ratios, and else false."
            )

    def _headed_alike(self, name: str, *, any_group: bool = False) -> list[str]:
        """Return the other columns whose headers name the same statistic, of another outcome."""
        read, position = self._meanings, self._columns.position(name, "column")
        if (own := read.get(position)) is None:
            return []
        return [
            self._columns.names[at]
            for at, other in read.items()
            if at != position and (other.statistic, other.time) == (own.statistic, own.time)
            if any_group or other.side == own.side
        ]

    def _ask_about_rows(self, rows: PooledRows) -> None:
        """Each caution that a first run would get is a choice that is the reviewer's."""
        keys, table = self.analysis, self._columns
        names = list(table.output.input_names.values())
        if words := _words(of_tables.excluded_rows(rows)):
            keys.values["where"] = UNDECIDED
            keys.comment(
                "where", f"{_cause(words[0])} Keep rows as in \"Include == 'yes'\", or all with []."
            )
        if words := _words(of_tables.several_outcomes(rows)):
            keys.values["each"] = UNDECIDED
            keys.comment(
                "each", f"{' '.join(map(_cause, words))} Name the columns to part them by, or []."
            )
        for caution in (c for c in of_columns.unused_qualifiers(rows) if c.applies.any()):
            name = next((name for name in names if repr(name) in caution.brief), "")
            if name and qualifier_named(name) in ("direction", ""):
                self._effects["reverse"] = UNDECIDED
                words_on = (
                    f"{name!r} ({self._values(name)}) may say which rows point the other way."
                )
                keys.comment(
                    "effects",
                    f"{words_on} Pick them as in \"Better == 'higher'\", or none with false.",
                )
            else:
                self.table.comment("columns", _words([caution])[0])
        for words_on in _words(of_tables.many_treatments(rows)):
            keys.values["kind"] = UNDECIDED
            keys.comment(
                "kind", f"{_cause(words_on)} Write network, with the roles arm1 and arm2, or pool."
            )
        if rows.identity is not None and self._repeats_within_outcomes(rows):
            self._model["nested"] = UNDECIDED
            study = rows.identity.column
            keys.comment(
                "model",
                f'Studies have several rows. Write "{study}" for a three-level model, or [] '
                "to take rows as independent.",
            )

    def _repeats_within_outcomes(self, rows: PooledRows) -> bool:
        assert rows.identity is not None
        pairs = pd.DataFrame({"study": rows.identity.codes})
        if "outcome" in self._sure:
            pairs["outcome"] = self._frame[self._sure["outcome"]].to_numpy()
        return bool(pairs.iloc[rows.rows].duplicated().any())

    def _state_arms(self) -> None:
        arm = self._sure["arm"]
        for role in (role for role in self._sure if role in (*ARMS.roles, *forms.ARM)):
            self._fill(role, self._sure[role])
        self._fill("arm", arm)
        names = self._frame[arm].dropna().unique().tolist()
        controls = [name for name in names if words_of(str(name)) == (CONTROL,)]
        is_sure = len(controls) == 1 and len(names) == 2
        self.analysis.values["arms"] = {
            "arm": arm,
            "control": controls[0] if is_sure else UNDECIDED,
        }
        if is_sure:
            self._fit = self._tried({}, {"arm": arm, "control": controls})[0]
        else:
            words = f"The arms are {listing(names, 12)}. All but the control are combined. For a"
            self.analysis.comment(
                "arms", f'{words} network, write kind = "network" in place of arms.'
            )
        self._effects = {"measure": "hedges" if "events" not in self._roles else "odds_ratio"}
        if "time" in self._roles or not {"mean", "median", "events"} & set(self._roles):
            self._effects = self._measure_asked({})

    def _ask_for_a_form(self, refusal: str) -> None:
        table = self._columns
        noun, found, lacking = nearest_form(table)
        statistics = {
            r: name for r, name in self._sure.items() if r not in label_positions(table, set())
        }
        self.has_results = bool(centres_in(statistics)) or any(
            m.statistic and (m.statistic != "n" or m.side) for m in self._meanings.values()
        )
        for role, names in (found | lacking).items():
            # Until the form is whole, even a column with the right header may be another's.
            # A form that is whole, and was not read all the same, is in some doubt.
            is_sure = bool(lacking) and role in found and statistics.get(role) in names
            if is_sure and not (role in SIZES and (table.numbers(statistics[role]) < 1).any()):
                self._fill(role, statistics[role])
            else:
                others = [
                    other for name in names for other in self._headed_alike(name, any_group=True)
                ]
                self._ask(role, [*names, *others])
        words = f"The nearest form is {noun}. For another, change the roles: {forms.ROLES_IN_BRIEF}"
        self.table.comment("columns", words)
        if not lacking:
            self.table.comment("columns", f"As headed, the sheet is not read: {_cause(refusal)}")
        self._effects = {"measure": UNDECIDED}
        roles = {*found, *lacking}
        fitting = [
            name for name, m in METHODS.items() if any(not f.lacking(roles) for f in m.forms)
        ]
        self.analysis.comment(
            "effects", f"For that form, the measures are {', '.join(fitting or METHODS)}."
        )
        if pair := labels.pair_of_arms(table.names):
            names_of_arms = listing(table.names[at] for at in pair)
            self.analysis.comment(
                "",
                f'For a network of {names_of_arms}, write kind = "network".',
            )


def _words(cautions: Iterable[Caution]) -> list[str]:
    return [c.words if isinstance(c.words, str) else c.words() for c in cautions if c.applies.any()]


def _cause(words: str) -> str:
    """Return a note's first sentence. The rest is advice for Python and the command."""
    return shorten(words.split(". ")[0].split("\n")[0].rstrip(".:"), 300) + "."
