"""From a plan's analyses to its jobs: one for each value of `each`, variant and part."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pdes._arrays import Mask
from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._columns.rows.lookalikes import lookalike_notes
from pdes._options.values import as_list
from pdes._problems import InputError, listing
from pdes._review.analyses.groups import groups_of
from pdes._review.analyses.jobs import MAIN, Job, Title
from pdes._review.analyses.recipes import Recipe, Recipes, doubts_on
from pdes._review.analyses.settings import Layer, Settings
from pdes._review.expressions.scope import Remark, Scope, told
from pdes._review.limits import MOST_ANALYSES
from pdes._review.plans.mistakes import Place
from pdes._review.plans.plan import Plan
from pdes._review.tables.building import Tables
from pdes._review.tables.inherited_roles import ON_SPREAD_TYPE, on_displaced
from pdes._review.tables.inputs import Inputs
from pdes._review.tables.steps import kept_rows
from pdes._review.tables.table import Table

# A sensitivity analysis repeats the pooled result, and these only if it names them.
_NOT_INHERITED: dict[str, Any] = {
    "subgroups": [],
    "moderators": [],
    "include": [],
    "sensitivity": [],
}


class Expansion:
    """Checks every analysis, whatever the mistakes of the others."""

    def __init__(self, plan: Plan, tables: Tables, inputs: Inputs) -> None:
        self._plan, self._tables, self._mistakes = plan, tables, plan.mistakes
        self._recipes = Recipes(inputs, plan.mistakes)
        # The analyses that hold several of a RevMan export's own.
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
        for place in settings.doubtful:
            self._mistakes.add(place, ON_SPREAD_TYPE)
        takes_away = [keys["where"] for _, keys in changes if "where" in keys] == [[]]
        inherited = [] if takes_away else _conditions(parent)
        conditions = [*table.conditions, *inherited, *_conditions(changes)]
        settings.conditions = [text for _, text in conditions]
        if (recipe := self._recipes.of(table, settings)) is None:
            return
        scope = recipe.prepared.scope
        kept, remarks = kept_rows(scope, conditions, self._mistakes)
        each = self._each(settings, scope)
        if kept is None or each is None or not recipe.parts:
            return
        notes = list(_on_what_gave_way(settings, parent, changes))
        theirs, defaults = table.keys["columns"], parent[0][1].get("columns") or {}
        if changed := [r for r in defaults if theirs.get(r, defaults[r]) != defaults[r]]:
            notes.append(f"[defaults] names other columns than its table for {listing(changed)}.")
        remarks += [
            one if one.rows is None else Remark(one.words, one.rows & kept)
            for one in recipe.prepared.remarks
        ]
        each = self._with_exports_analyses(title, each, scope, kept)
        groups = groups_of(scope, each, kept)
        for at, name in enumerate(each):
            notes += lookalike_notes(name, list(dict.fromkeys(key[at] for key in groups)))
        if changes and not any("each" in keys for _, keys in changes):
            # One whose rows are all gone is a failure, and must not vanish.
            parents = (job.title.each for job in earlier if job.title.variant == MAIN)
            groups = dict.fromkeys(parents, np.zeros(0, dtype=int)) | groups
        groups = groups or {(): np.zeros(0, dtype=int)}
        self._count += len(groups) * len(recipe.parts)
        self._refuse_too_many(self._count)
        follows_revman = bool(settings.values.get("revman"))
        if follows_revman and ANALYSIS not in scope.names:
            self._mistakes.add(settings.place("revman"), "The table is not a RevMan export.")
        shared: dict[str, Any] = {
            "inputs": recipe.inputs,
            "table_notes": tuple(table.notes),
            "whole": self._of_covariance(recipe, settings),
            "follows_revman": follows_revman,
            "unread": recipe.unread,
            "conditions": [
                " ".join(str(text).split()) for text in (*table.applied, *settings.conditions)
            ],
        }
        of_rows = _told_by_group(remarks, scope, each, groups)
        for values, rows in groups.items():
            own = (*of_rows[values], *notes, *doubts_on(recipe, rows))
            for part in recipe.parts:
                name_of = title._replace(each=values, key=part.key, part=part.name)
                yield Job(name_of, scope, rows, part.specification, notes=own, **shared)

    def _with_exports_analyses(
        self, title: Title, each: list[str], scope: Scope, kept: Mask
    ) -> list[str]:
        """They are never pooled together. A variant that keeps only one is named as its parent."""
        if ANALYSIS not in scope.names or ANALYSIS in each:
            return each
        if len(groups_of(scope, [ANALYSIS], kept)) > 1:
            self._parted.add(title.analysis)
        return [ANALYSIS, *each] if title.analysis in self._parted else each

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

    def _each(self, settings: Settings, scope: Scope) -> list[str] | None:
        names = []
        for name in (name for name in settings.names("each") if name not in scope.spoilt):
            with self._mistakes.at(settings.place("each")):
                names.append(scope.label(name))
        return names if len(names) == len(settings.names("each")) else None

    def _of_covariance(self, recipe: Recipe, settings: Settings) -> Any:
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


def _on_what_gave_way(settings: Settings, *chains: Sequence[Layer]) -> Iterator[str]:
    """Tell of the inherited keys that a reader might take to hold still."""
    wheres = ([keys["where"] for _, keys in layers if "where" in keys] for layers in chains)
    if any(len(given) > 1 and [] not in given for given in wheres):
        yield "Its where replaces that of [defaults], and does not narrow it."
    if settings.displaced:
        yield on_displaced(settings.displaced)
    if settings.stale:
        yield (
            f"The inherited {listing(dict.fromkeys(settings.stale))} was worked out before its own "
            "derive changed a column. To work it out after, give that key again, below."
        )
    if settings.restarted:
        yield (
            f"Its derive of {listing(dict.fromkeys(settings.restarted))} replaces the inherited "
            "one, and starts again from the table's values. To build on that one, move it to the "
            "table."
        )


def _told_by_group(
    remarks: Sequence[Remark], scope: Scope, each: list[str], groups: Collection[tuple[str, ...]]
) -> dict[tuple[str, ...], list[str]]:
    """Each value of `each` is told of its own rows, and of those of values that have no fit."""
    index = scope.frame.index
    marks = [one.rows for one in remarks if one.rows is not None]
    if not each or not np.any(marks):
        return dict.fromkeys(groups, told(remarks, index))
    marked = groups_of(scope, each, np.logical_or.reduce(marks))
    of_none = np.zeros(len(index), dtype=bool)
    for values in marked.keys() - set(groups):
        of_none[marked[values]] = True
    notes = dict.fromkeys(groups, told(remarks, index, of_none))
    for values in marked.keys() & set(groups):
        among = of_none.copy()
        among[marked[values]] = True
        notes[values] = told(remarks, index, among)
    return notes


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
