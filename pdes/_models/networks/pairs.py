"""A network from a table with one row for each pair of arms."""

from dataclasses import replace

import numpy as np

from pdes._arrays import Floats, Integers
from pdes._columns.roles import only_roles
from pdes._columns.rows.groups import members_of
from pdes._columns.table import Columns
from pdes._columns.values import Column
from pdes._measures.catalog import GIVEN, METHODS
from pdes._measures.forms import EFFECTS
from pdes._measures.scales import UNKNOWN
from pdes._models.cautioning.cautions import in_words
from pdes._models.gate import Setup
from pdes._models.inputs.reading import columns_read
from pdes._models.inputs.studies import Studies, studies_in
from pdes._models.multiverses.recomputing import call_for
from pdes._models.networks.arms_behind import ArmsBehind
from pdes._models.networks.evidence import Evidence, Gathered
from pdes._models.networks.sides import Naming, further_arms, in_order_of_groups
from pdes._options.effects import EffectOptions
from pdes._options.fields import given_options
from pdes._options.values import ColumnMap
from pdes._pooling.networks.contrasts import Contrasts
from pdes._problems import InputError, bad_cells, counted, listing, refusal
from pdes._routes.back.effect_table import EffectTable, read_effects
from pdes._routes.earlier_result import keeps_result
from pdes._routes.effects import effects
from pdes._routes.request import Request

# A contrast may be off by its rounding, or by this many of its SEs.
_SLACK = 0.05


def from_pairs(
    setup: Setup, study: Column, arms: list[Column], given: ColumnMap, naming: Naming
) -> Evidence:
    """Return the studies' contrasts. A row's effect is the arm of its group 1 against the other."""
    table, errors = setup.table, setup.roles["errors"]
    options = given_options(EffectOptions, setup.specification.effects or {})
    measure = options.pop("measure", None)
    if measure is not None and table.output.measures("")[1]:
        raise InputError("The table has its effects already, so it takes no measure.")
    request = Request(table.frame, 0.95, given, table.guesses, errors, "", False)
    named = only_roles(given, EFFECTS.roles)
    if keeps_result(table, request, measure, options):
        computed, read = table, read_effects(table, named, errors, "")
    else:
        # An option such as the continuity keeps the measure of effects that the table has.
        call = call_for(request, options) if options else (request, measure, options)
        computed = table.over(effects(call[0], measure or call[1], call[2]))
        read = read_effects(computed, None, errors, "")
    roles = columns_read(studies_in(read, np.flatnonzero(read.usable), UNKNOWN, None, ""))
    columns = {role: header for header, role in roles.items()}
    arms, notes = in_order_of_groups(computed, arms, columns, naming)
    gathered = Gathered(setup, computed, study, arms, read.reasons)
    gathered.columns |= roles
    if not (scale := read.scale_of(gathered.rows)).compares:
        raise InputError("A network needs a measure that compares two groups.")
    behind = ArmsBehind(read, columns)
    contrasts = _contrasts(gathered, read, behind)
    studies = studies_in(read, gathered.rows, scale, None, "")
    # A study with several rows has its other arms in those.
    lone = ~study.duplicated(keep=False).to_numpy()
    if further := further_arms(table, [*gathered.columns], lone):
        notes.append(
            f"Only two arms a row were read, and a third was not used ({listing(further, 4)}). To "
            "use it, give one row an arm."
        )
    gathered.notes += [*notes, *read.notes, *in_words(gathered.pooled_rows((), studies))]
    _record_steps(gathered, studies)
    name = [*read.measures_in(gathered.rows), METHODS[GIVEN].name][0]
    evidence = gathered.evidence(contrasts, name, _participants(table, gathered), studies.data)
    return replace(evidence, arms=behind.every_arm(gathered.rows, *gathered.codes()))


def _contrasts(gathered: Gathered, read: EffectTable, behind: ArmsBehind) -> Contrasts:
    codes, (first, second) = gathered.codes()
    if (same := first == second).any():
        rule = "is compared with itself"
        raise refusal([bad_cells(gathered.arms[1], gathered.spread(same), rule)])
    data = read.data.take(gathered.rows)
    low, high = np.minimum(first, second), np.maximum(first, second)
    effect = np.where(first > second, data.effect, -data.effect)
    rows = np.flatnonzero(np.bincount(codes)[codes] == 1)
    parts = [(codes[rows], high[rows], low[rows], effect[rows], data.variance[rows, None])]
    rebuilt = np.zeros(len(codes), dtype=bool)
    for members in (group for group in members_of(codes) if len(group) > 1):
        try:
            if len({*zip(low[members], high[members], strict=True)}) < len(members):
                raise InputError("a pair of arms appears twice. Select one outcome and one time.")
            trial = behind.study(gathered.rows[members], first[members], second[members])
            rebuilt[members] = trial is not None
            trial = trial or _one_study(
                low[members], high[members], effect[members], data.variance[members]
            )
        except InputError as error:
            labels = listing(read.table.frame.index[gathered.rows[members]], 10)
            name = listing([gathered.study.iloc[gathered.rows[members[0]]]])
            raise InputError(f"Study {name}, rows {labels}: {error}") from None
        parts.append((np.full(len(trial[0]), codes[members[0]]), *trial))
    if rebuilt.any():
        text = "its study's contrasts were worked out from all its arms together"
        gathered.remarks.append(("derived", text, gathered.spread(rebuilt)))
    width = max(part[4].shape[1] for part in parts)
    parts = [
        (*part[:4], np.pad(part[4], ((0, 0), (0, width - part[4].shape[1])))) for part in parts
    ]
    joined = [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
    order = np.argsort(joined[0], kind="stable")
    return Contrasts(*(column[order] for column in joined))


def _record_steps(gathered: Gathered, studies: Studies) -> None:
    """Say what was derived, assumed or reversed on the way to the effects."""
    details, remarks = studies.details, studies.remarks[gathered.rows]
    gathered.remark_on_each("derived", studies.derivations)
    gathered.remark_on_each("note", studies.remarks)
    gathered.notes += [
        f"Note on {counted(int(count), 'row')}: {text}."
        for text, count in zip(*np.unique(remarks[remarks != ""], return_counts=True), strict=True)
    ]
    gathered.record_derivations(gathered.spread(details.rows("recovered")))
    gathered.record_clusters(gathered.spread(details.rows("clustered")))
    for r in details.values("assumed_r"):
        rows = counted(int(details.rows("assumed_r", r).sum()), "row")
        gathered.steps.append(f"A correlation of {r} was assumed in {rows} that reported none")
    for added in details.values("continuity"):
        if count := int((details.rows("corrected") & details.rows("continuity", added)).sum()):
            gathered.steps.append(
                f"In {counted(count, 'row')} with a zero cell, {added:g} was added to each cell"
            )
    if count := gathered.count(flipped := studies.table.output.reversed_rows("")):
        rows = "all rows" if count == len(gathered.rows) else counted(count, "row")
        gathered.steps.append(f"Signs were reversed in {rows}")
        gathered.notes.append(f"Signs were reversed in {rows}.")
        gathered.remarks.append(("note", "its sign was reversed", flipped))


def _one_study(
    low: Integers, high: Integers, effect: Floats, variance: Floats
) -> tuple[Integers, Integers, Floats, Floats]:
    """Return a multi-arm study against its first arm. Its pairs' variances give the covariances."""
    treatments, places = np.unique(np.r_[low, high], return_inverse=True)
    size = len(treatments)
    j, i = places.reshape(2, -1)
    if len(effect) < (needed := size * (size - 1) // 2):
        raise InputError(
            f"its {size} arms need all {needed} contrasts, from which their covariance follows. "
            "Add the others, or give one row an arm."
        )
    differences, spreads = np.zeros((2, size, size))
    differences[i, j], differences[j, i] = effect, -effect
    spreads[i, j] = spreads[j, i] = variance
    values = differences.mean(axis=1)
    rounding = next(
        (10.0**-d for d in range(2, 6) if np.allclose(effect, effect.round(d), 0, 1e-12)), 0
    )
    gaps = np.abs(values[i] - values[j] - effect) * size / (size - 2)
    if (gaps > np.maximum(1.5 * rounding * (1 + 1e-9), _SLACK * np.sqrt(variance))).any():
        raise InputError(
            f"its contrasts contradict each other, by up to {gaps.max():.3g}: A − C must be "
            "(A − B) + (B − C). A sign may be wrong, or each pair may have had its own SD or its "
            "own correction for a zero. Give one row an arm."
        )
    covariance = (spreads[0, 1:, None] + spreads[0, 1:] - spreads[1:, 1:]) / 2
    if np.linalg.eigvalsh(covariance)[0] <= 1e-10 * variance.max():
        raise InputError(
            "its standard errors contradict each other: no arms could give them all. Check them, "
            "or give one row an arm."
        )
    return treatments[1:], np.full(size - 1, treatments[0]), values[1:] - values[0], covariance


def _participants(table: Columns, gathered: Gathered) -> Floats | None:
    sizes = table.roles.group_sizes()[:, gathered.rows].ravel()
    if np.isnan(sizes).any():
        return None
    study, arms = gathered.codes()
    once = np.unique(study * (arms.max() + 1) + arms, return_index=True)[1]
    return np.bincount(arms.ravel()[once], sizes[once])
