"""From a plan's analyses to its jobs: one for each value of `each`, variant and part."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdes._arrays import Integers, Mask
from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._columns.roles import ROLES
from pdes._columns.rows.groups import members_of
from pdes._columns.rows.lookalikes import lookalike_notes
from pdes._formatting import name_text
from pdes._measures.catalog import GIVEN
from pdes._options.values import as_list
from pdes._problems import InputError, listing
from pdes._review.analyses.jobs import MAIN, Job, Title
from pdes._review.analyses.preparing import Prepared, prepared, what_prepares
from pdes._review.analyses.settings import Layer, Settings
from pdes._review.analyses.specifying import Part, Specifier
from pdes._review.expressions.scope import Scope, told
from pdes._review.limits import MOST_ANALYSES
from pdes._review.plans.mistakes import Place
from pdes._review.plans.plan import Plan
from pdes._review.tables.building import Table, Tables
from pdes._review.tables.inputs import Inputs
from pdes._review.tables.steps import kept_rows
from pdes._routes.stored import header_decides_logs
from pdes._running.rehearsal import refuse_unfit_columns

# A sensitivity analysis repeats the pooled result, and these only if it names them.
_NOT_INHERITED: dict[str, Any] = {
    "subgroups": [],
    "moderators": [],
    "include": [],
    "sensitivity": [],
}
_RATIOS = (
    "Some of the stacked columns were headed as ratios. State effects.log, with measure = "
    '"reported"; or for effects that are to stay as they are, measure = "given".'
)
_OF_THE_ROWS = ("name", "where", "each", "sensitivity")


@dataclass(frozen=True)
class _Recipe:
    """All of an analysis but its choice of rows. Analyses that differ only in that share one."""

    table: Table
    prepared: Prepared
    parts: list[Part]
    inputs: dict[str, str]


class Expansion:
    """Checks every analysis, whatever the mistakes of the others."""

    def __init__(self, plan: Plan, tables: Tables, inputs: Inputs) -> None:
        self._plan, self._tables, self._inputs = plan, tables, inputs
        self._mistakes = plan.mistakes
        self._prepared: dict[str, Prepared | None] = {}
        self._recipes: dict[str, _Recipe | None] = {}
        self._rehearsed: set[str] = set()
        self._parted: set[str] = set()
        self._count = 0

    def jobs(self) -> list[Job]:
        """Return the jobs, each beside the others on its rows."""
        analyses = self._plan.data.get("analyses") or []
        defaults: Layer = (("defaults",), self._plan.data.get("defaults") or {})
        self._refuse_too_many(_least_count(analyses, defaults[1]))
        jobs, names = [], set()
        for at, keys in enumerate(analyses):
            if keys is None:
                continue
            name, layers = keys.get("name"), [defaults, (("analyses", at), keys)]
            if name is not None and (name in names or not name.strip()):
                self._mistakes.add(
                    ("analyses", at, "name"), "Each analysis needs a name of its own."
                )
            names.add(name)
            own = list(self._of_variant(Title(name or ""), layers, []))
            for variant in Settings.of(layers).values.get("sensitivity") or {}:
                changes = _changes(variant, layers)
                if changes and (variant == MAIN or not variant.strip()):
                    words = f"{MAIN!r} is the analysis itself. Give it another name."
                    self._mistakes.add(changes[-1][0], words)
                if changes:
                    more = [(changes[-1][0], _NOT_INHERITED), *changes]
                    own += self._of_variant(Title(name or "", (), variant), layers, more, own)
            places = {each: n for n, each in enumerate(dict.fromkeys(j.title.each for j in own))}
            jobs += sorted(own, key=lambda job: places[job.title.each])
        return jobs

    def _refuse_too_many(self, count: int) -> None:
        if count > MOST_ANALYSES:
            raise InputError(
                f"The plan asks for more than {MOST_ANALYSES:,} fits, the limit, counting each "
                "value of each, sensitivity analysis, subgroup analysis and regression."
            )

    def _of_variant(
        self, title: Title, parent: list[Layer], changes: list[Layer], earlier: Sequence[Job] = ()
    ) -> Iterator[Job]:
        layers = [*parent, *changes]
        if (table := self._table_of(Settings.of(layers))) is None:
            return
        settings = Settings.of([(("tables", table.name), table.keys), *layers])
        if (recipe := self._recipe(table, settings, layers)) is None:
            return
        scope = recipe.prepared.scope
        conditions = [*table.conditions, *_conditions(parent), *_conditions(changes)]
        kept, notes = kept_rows(scope, conditions, self._mistakes)
        each = self._each(settings, scope)
        if kept is None or each is None or not recipe.parts:
            return
        if all("where" in keys for _, keys in parent) and parent[1][1]["where"] != []:
            notes.append("Its where replaces that of [defaults], and does not narrow it.")
        notes += told(recipe.prepared.remarks, scope.frame.index, kept)
        if settings.displaced:
            notes.append(
                f"Its own columns take the place of the inherited {', '.join(settings.displaced)}."
            )
        if ANALYSIS in scope.names and ANALYSIS not in each:
            # An export's analyses are never pooled together, and a variant is named as its parent.
            if len(_groups(scope, [ANALYSIS], kept)) > 1:
                self._parted.add(title.analysis)
            each = [ANALYSIS, *each] if title.analysis in self._parted else each
        groups = _groups(scope, each, kept)
        for at, name in enumerate(each):
            notes += lookalike_notes(name, list(dict.fromkeys(key[at] for key in groups)))
        if changes and not any("each" in keys for _, keys in changes):
            # One whose rows are all gone is a failure, and must not vanish.
            parents = (job.title.each for job in earlier if job.title.variant == MAIN)
            groups = dict.fromkeys(parents, np.zeros(0, dtype=int)) | groups
        groups = groups or {(): np.zeros(0, dtype=int)}
        self._count += len(groups) * len(recipe.parts)
        self._refuse_too_many(self._count)
        whole = self._of_covariance(recipe, settings)
        table_notes, follows_revman = tuple(table.notes), bool(settings.values.get("revman"))
        if follows_revman and ANALYSIS not in scope.names:
            self._mistakes.add(settings.place("revman"), "The table is not a RevMan export.")
        for values, rows in groups.items():
            own = (*notes, *_on_mixtures(recipe, rows))
            for part in recipe.parts:
                name_of = title._replace(each=values, key=part.key, part=part.name)
                yield Job(
                    name_of,
                    scope,
                    rows,
                    part.specification,
                    recipe.inputs,
                    table_notes,
                    own,
                    whole,
                    follows_revman,
                )

    def _table_of(self, settings: Settings) -> Table | None:
        names = self._tables.names
        if "table" in settings.values:
            name = settings.values["table"]
            return None if name is None else self._tables.get(name, settings.place("table"))
        if len(names) == 1:
            return self._tables.get(names[0], settings.home)
        if not self._mistakes.within(("tables",)) or names:
            there = f"There are {listing(names)}." if names else "Add one, as [tables.trials]."
            self._mistakes.add(settings.home[:2], f"It needs a table. {there}")
        return None

    def _recipe(self, table: Table, settings: Settings, layers: Sequence[Layer]) -> _Recipe | None:
        keys = {key: value for key, value in settings.values.items() if key not in _OF_THE_ROWS}
        of_table = json.dumps([table.name, what_prepares(settings)])
        signature = json.dumps([of_table, keys])
        if self._recipes.get(signature) is not None:
            return self._recipes[signature]
        places = [settings.place(key) for key in ("derive", "columns", "effects")]
        ready = self._prepared.get(of_table) or prepared(
            table, settings, self._inputs, self._mistakes
        )
        if ready is None:
            return None
        # What has a mistake is worked out again, so that each place that has it is named.
        is_sound = not ready.scope.spoilt and set(ready.columns) >= set(settings.section("columns"))
        if is_sound:
            self._prepared[of_table] = ready
        specifier = Specifier(settings, ready, self._inputs, self._mistakes)
        parts = specifier.parts()
        is_sound &= not any(
            self._mistakes.within(place) for place in places if place != settings.home
        )
        is_sound &= not any(
            None in (keys.get(key) or {}).values()
            for _, keys in layers
            for key in ("columns", "effects")
        )
        is_sound &= not self._mistakes.within(("tables", table.name, "columns"))
        if parts and is_sound:
            self._rehearse(parts[0], ready, settings)
            effects = settings.section("effects")
            is_unsaid = effects.get("log") is None and effects.get("measure") != GIVEN
            if ready.had_ratios and is_unsaid and {"effect", "estimate"} & set(ready.columns):
                self._mistakes.add(settings.home, _RATIOS)
        exact = {role: role for role in ROLES if role in ready.scope.names}
        inputs = exact | ready.columns | {name: name for name in specifier.named}
        inputs |= {} if ready.reverse is None else {"reverse": ready.reverse}
        sources = (one for name in inputs.values() for one in ready.scope.sources.get(name, ()))
        inputs = {
            n: n for n in sources if n in ready.scope.names and n not in inputs.values()
        } | inputs
        recipe = _Recipe(table, ready, parts, inputs)
        self._recipes[signature] = recipe if parts and is_sound else None
        return recipe

    def _rehearse(self, part: Part, ready: Prepared, settings: Settings) -> None:
        specification = part.specification
        asked = [specification.kind, specification.effects, specification.rows]
        signature = json.dumps([ready.scope.names, ready.columns, asked])
        if signature not in self._rehearsed:
            with self._mistakes.at(settings.home):
                refuse_unfit_columns(ready.scope.frame, specification)
                self._rehearsed.add(signature)

    def _each(self, settings: Settings, scope: Scope) -> list[str] | None:
        names = []
        for name in (name for name in settings.names("each") if name not in scope.spoilt):
            with self._mistakes.at(settings.place("each")):
                names.append(scope.label(name))
        return names if len(names) == len(settings.names("each")) else None

    def _of_covariance(self, recipe: _Recipe, settings: Settings) -> Any:
        """A covariance is that of all the table's rows, before any `where`."""
        specification = recipe.parts[0].specification
        if specification.options["covariance"] is None or specification.rows:
            return None
        whole = (recipe.table.scope.unfiltered or recipe.table.scope).frame
        place = settings.place("model", "covariance")
        if recipe.prepared.fields:
            self._mistakes.add(place, "A covariance does not go with a pattern of columns.")
        elif not whole.index.is_unique:
            self._mistakes.add(place, "A covariance needs a table whose index does not repeat.")
        return whole


def _least_count(analyses: Sequence[Any], defaults: Mapping[str, Any]) -> int:
    """Count the fits that the plan's keys alone ask for, before any file is read."""
    count = 0
    for keys in filter(None, analyses):
        count += 1 + sum(
            len(as_list(keys.get(k, defaults.get(k)))) for k in ("subgroups", "moderators")
        )
        count += max(len(layer.get("sensitivity") or ()) for layer in (keys, defaults))
    return count


def _changes(variant: str, layers: Sequence[Layer]) -> list[Layer]:
    """Return a sensitivity analysis's keys, which the defaults may have begun."""
    found = (
        ((*place, "sensitivity", variant), (keys.get("sensitivity") or {}).get(variant))
        for place, keys in layers
    )
    return [(place, keys) for place, keys in found if isinstance(keys, dict)]


def _conditions(layers: Sequence[Layer]) -> list[tuple[Place, object]]:
    for place, keys in reversed(layers):
        if "where" in keys:
            texts = keys["where"] if isinstance(keys["where"], list) else [keys["where"]]
            return [((*place, "where"), text) for text in texts]
    return []


def _groups(scope: Scope, names: Sequence[str], kept: Mask) -> dict[tuple[str, ...], Integers]:
    """Return the rows of each set of values: as they come, or in a column's `order`."""
    rows = np.flatnonzero(kept)
    if not names or not len(rows):
        return {(): rows} if len(rows) else {}
    ranks, labels = [], []
    for name in names:
        cells = scope.cells(name)
        levels = getattr(scope.column(name).dtype, "categories", ())
        shown = [name_text(cell) if not isinstance(cell, str) else cell for cell in levels]
        texts = [*cells.texts, "(blank)"]
        order = list(
            dict.fromkeys(
                [*shown, *(texts[code] for code in dict.fromkeys(cells.codes[rows].tolist()))]
            )
        )
        rank = {text: at for at, text in enumerate(order)}
        ranks.append(np.array([rank.get(text, -1) for text in texts])[cells.codes[rows]])
        labels.append(order)
    keys, codes = np.unique(np.column_stack(ranks), axis=0, return_inverse=True)
    return {
        tuple(order[at] for order, at in zip(labels, key, strict=True)): rows[members]
        for key, members in zip(keys, members_of(codes.ravel()), strict=True)
    }


def _on_mixtures(recipe: _Recipe, rows: Integers) -> Iterator[str]:
    """Tell of outcomes that are pooled together, and of a header that decided something."""
    ready, specification = recipe.prepared, recipe.parts[0].specification
    model, roles = specification.model, ready.columns
    apart = [
        *as_list(model.get("outcome")),
        *as_list(model.get("arm")),
        specification.rows.get("arm"),
    ]
    apart += [roles.get(role) for role in ("arm", "arm1", "arm2", "study")]
    for name in (*ready.fields, *as_list(ready.columns.get("outcome"))):
        if name not in apart and specification.kind not in ("subgroups", "regress"):
            cells = ready.scope.cells(name)
            if len(codes := np.unique(cells.codes[rows])) > 1:
                values = listing([cells.texts[code] for code in codes if code >= 0], 4)
                yield f"It pools several values of {name!r} ({values}). Part them with each."
    if header := header_decides_logs(ready.columns, specification.effects or {}):
        yield f"{header!r} was taken as ratios, by its header alone. Say so in effects."
    elif "estimate" in roles and (specification.effects or {}).get("log") is None:
        estimates = ready.scope.cells(roles["estimate"]).numbers[rows]
        if not (estimates <= 0).any():
            yield f"{roles['estimate']!r} was not taken as ratios. Say so with effects.log."
