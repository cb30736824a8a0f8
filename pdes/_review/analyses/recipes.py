"""All of an analysis but its choice of rows. Those that differ only in that share a recipe."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pdes._arrays import Integers
from pdes._columns.roles import LABEL_ROLES, ROLES
from pdes._measures.catalog import GIVEN
from pdes._options.values import as_list
from pdes._problems import listing
from pdes._review.analyses.options import OptionReader
from pdes._review.analyses.preparing import Prepared, prepared, what_prepares
from pdes._review.analyses.settings import Settings
from pdes._review.analyses.specifying import Part, parts_of
from pdes._review.plans.mistakes import Mistakes
from pdes._review.tables.inputs import Inputs
from pdes._review.tables.table import Table
from pdes._routes.naming import make_a_form
from pdes._routes.stored import header_decides_logs
from pdes._running.rehearsal import refuse_unfit_columns

_RATIOS = (
    "Some of the stacked columns were headed as ratios. State effects.log, with measure = "
    '"reported"; or for effects that are to stay as they are, measure = "given".'
)
_OF_THE_ROWS = ("name", "where", "each", "sensitivity")


@dataclass(frozen=True)
class Recipe:
    """`inputs` are the columns that bear on its numbers, by role or by name."""

    table: Table
    prepared: Prepared
    parts: list[Part]
    inputs: dict[str, str]
    # Those that bear a role's name, and are kept from the fit.
    unread: list[str]


class Recipes:
    """Works each recipe out once. One with a mistake is worked out again, to name each place."""

    def __init__(self, inputs: Inputs, mistakes: Mistakes) -> None:
        self._inputs, self._mistakes = inputs, mistakes
        self._prepared: dict[str, Prepared] = {}
        self._recipes: dict[str, Recipe] = {}
        self._rehearsed: set[str] = set()

    def of(self, table: Table, settings: Settings) -> Recipe | None:
        """Return an analysis's recipe; None if a mistake keeps its table from being made."""
        keys = {key: value for key, value in settings.values.items() if key not in _OF_THE_ROWS}
        of_table = json.dumps([table.name, what_prepares(settings)])
        signature = json.dumps([of_table, keys])
        if signature in self._recipes:
            return self._recipes[signature]
        ready = self._prepared.get(of_table) or prepared(
            table, settings, self._inputs, self._mistakes
        )
        if ready is None:
            return None
        reader = OptionReader(settings, ready, self._inputs, self._mistakes)
        parts = parts_of(settings, ready, reader)
        in_use = {*ready.columns.values(), *reader.named}
        unread = [name for name in settings.unread() if name in set(ready.scope.names) - in_use]
        recipe = Recipe(table, ready, parts, _inputs_of(ready, reader.named), unread)
        if parts and self._has_its_columns(table, ready, settings):
            self._prepared[of_table], self._recipes[signature] = ready, recipe
            self._rehearse(parts[0], ready, settings)
        return recipe

    def _has_its_columns(self, table: Table, ready: Prepared, settings: Settings) -> bool:
        """Otherwise what its form lacks follows from a mistake that has been told."""
        places = [
            place for key in ("derive", "columns", "effects") for place in settings.places(key)
        ]
        places.append(("tables", table.name, "columns"))
        return not ready.scope.spoilt and not any(map(self._mistakes.within, places))

    def _rehearse(self, part: Part, ready: Prepared, settings: Settings) -> None:
        specification = part.specification
        asked = [specification.kind, specification.effects, specification.rows]
        signature = json.dumps([ready.scope.names, ready.columns, asked])
        if signature not in self._rehearsed:
            try:
                refuse_unfit_columns(ready.scope.frame, specification)
                self._rehearsed.add(signature)
            except ValueError as error:
                inherited = [
                    n for n in settings.section("effects") if settings.inherits("effects", n)
                ]
                names = [name for name in inherited if f"{name}=" in str(error)]
                hint = "".join(
                    f" To take the inherited one away, write {name} = []." for name in names
                )
                self._mistakes.add(settings.home, f"{error}{hint}")
        effects = settings.section("effects")
        is_unsaid = effects.get("log") is None and effects.get("measure") != GIVEN
        if ready.had_ratios and is_unsaid and {"effect", "estimate"} & set(ready.columns):
            self._mistakes.add(settings.home, _RATIOS)


def _inputs_of(ready: Prepared, named: list[str]) -> dict[str, str]:
    names = ready.scope.names
    inputs = {role: role for role in ROLES if role in names} | ready.columns
    inputs |= {name: name for name in named}
    inputs |= {} if ready.reverse is None else {"reverse": ready.reverse}
    sources = (source for name in inputs.values() for source in ready.scope.sources.get(name, ()))
    return {
        name: name for name in sources if name in names and name not in inputs.values()
    } | inputs


def _idle_roles(ready: Prepared) -> list[str]:
    """Return the derived columns that bear a role's name, where other columns are named."""
    sources, named = ready.scope.sources, ready.columns.values()
    if not (derived := [name for name in sources if name in ROLES and name not in LABEL_ROLES]):
        return []
    read = {*named, *(source for name in named for source in sources.get(name, ()))}
    is_whole = make_a_form(ready.columns)
    return [name for name in derived if name not in read and (is_whole or name in ready.columns)]


def doubts_on(recipe: Recipe, rows: Integers) -> Iterator[str]:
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
    if idle := _idle_roles(ready):
        yield (
            f"derive makes {listing(idle)}, which no role reads. To change a role, derive the "
            "column that it names, or name the new one in columns."
        )
    if header := header_decides_logs(ready.columns, specification.effects or {}):
        yield f"{header!r} was taken as ratios, by its header alone. Say so in effects."
    elif "estimate" in roles and (specification.effects or {}).get("log") is None:
        estimates = ready.scope.cells(roles["estimate"]).numbers[rows]
        if not (estimates <= 0).any():
            yield f"{roles['estimate']!r} was not taken as ratios. Say so with effects.log."
