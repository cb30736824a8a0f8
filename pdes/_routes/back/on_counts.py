"""The rows of a table as the methods need them that go back to each study's own statistics."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats, Mask
from pdes._columns.inputs.designs import read_designs
from pdes._columns.inputs.recognition import counts_form, refuse_unsure_percentages
from pdes._columns.output_names import INFLATION, REVERSED
from pdes._columns.outputs.output import attach, result_columns
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._effects import counts as from_counts
from pdes._measures.catalog import GIVEN, MEASURES, METHODS
from pdes._measures.measure import CountLikelihood, Measure
from pdes._measures.records.counts import ODDS_RATIO, PETO
from pdes._options.values import ColumnMap, Errors, Method
from pdes._pooling.exact.study_likelihoods import NONCENTRAL_T, NORMAL
from pdes._pooling.independent.subsets import Effects
from pdes._problems import InputError, counted, listing
from pdes._routes import routes
from pdes._routes.back import own_likelihoods, tallies
from pdes._routes.back.effect_table import EffectTable, read_effects
from pdes._routes.clusters import UNADJUSTED
from pdes._routes.request import note_dependent_designs


def read_for(
    method: Method, table: Columns, given: ColumnMap, errors: Errors, prefix: str
) -> EffectTable:
    """Read the effects, and whatever else this method pools."""
    readers: dict[str, Callable[[EffectTable, ColumnMap, Errors, str], EffectTable]] = {
        "mh": _for_mh,
        "mh_random": _for_mh_random,
        "peto": _for_peto,
        "one_stage": _for_one_stage,
    }
    if method not in readers or not len(table.frame):
        return read_effects(table, given, errors, prefix)
    # Only two groups' counts say, by themselves, what is to be pooled.
    counts = True
    if method == "one_stage" and not table.output.measures(prefix)[1]:
        form = counts_form(table, given)
        counts = not form.lacking(table.roles.available(form.roles, given))
    effects = read_effects(table, given, errors, prefix, counts=counts)
    result = readers[method](effects, given, errors, prefix)
    if effects.position < 0 and not effects.details.recorded:
        form = counts_form(table, given)
        found = table.roles.find(form.roles, only_roles(given, form.roles))
        refuse_unsure_percentages(table, given, found)
        return replace(result, headers={role: table.names[at] for role, at in found.items()})
    return result


def _tallies(
    effects: EffectTable, given: ColumnMap, errors: Errors, prefix: str
) -> tallies.Tallies:
    table, measure = effects.table, effects.measures[0]
    return tallies.read_tallies(
        table, measure, effects.details, effects.data.effect, given, errors, prefix
    )


def _edited_variances(effects: EffectTable, tally: tallies.Tallies) -> Mask:
    """Mark the rows whose variance is no longer that of their counts."""
    gaps = np.abs(effects.data.variance - tally.variance)
    marked: Mask = (gaps > 0.01 * tally.variance) & effects.details.recorded
    return marked


def _notes_for_counts_alone(effects: EffectTable, tally: tallies.Tallies) -> list[str]:
    """Return the notes of a method that takes no weight from a row's variance."""
    notes = [note for note in effects.notes if not note.endswith("the variance was used.")]
    if edited := int(_edited_variances(effects, tally).sum()):
        notes.append(
            f"The variance was changed in {counted(edited, 'row')}, but this method weights by "
            "the counts and does not use it. For cluster trials, supply cluster_size and icc."
        )
    return [*notes, *tally.notes]


def _completed(effects: EffectTable, tally: tallies.Tallies) -> tuple[Floats, Floats]:
    """Return the effects and variances, from the counts where the table has none."""
    data = effects.data
    may_fill = effects.details.recorded or effects.position < 0
    lost = np.isnan(data.effect + data.variance) & may_fill
    variance = np.where(lost, tally.variance, data.variance)
    return np.where(lost, tally.effect, data.effect), np.where(variance > 0, variance, np.nan)


def _for_mh(
    effects: EffectTable, given: ColumnMap, errors: Errors, prefix: str, *, random: bool = False
) -> EffectTable:
    """Add the counts that Mantel–Haenszel works on. A row that has them needs nothing else."""
    measures = effects.measures
    rule = MEASURES[measures[0]].mantel_haenszel if len(measures) == 1 else None
    if rule is None:
        *others, last = [f"{method}()" for method in METHODS if METHODS[method].mantel_haenszel]
        raise InputError(
            f"{option('method', 'mh')} pools the result of one of {', '.join(others)} and "
            f"{last}. This table has {listing(measures) or 'no such measure'}."
        )
    tally = _tallies(effects, given, errors, prefix)
    effect, variance = _completed(effects, tally)
    counts = tally.counts
    with np.errstate(all="ignore"):
        either_way = sum(rule.weights(cells) for cells in (counts, counts[[2, 3, 0, 1]]))
    reasons = tally.reasons | {"the counts say nothing of a ratio": np.equal(either_way, 0)}
    if effects.details.values("method") == ["mh"]:
        counts = rule.as_in_revman(counts)
        reasons["RevMan leaves out a row with no effect of its own"] = np.isnan(effect)
    data = Effects(effect, variance, counts, MEASURES[measures[0]].counting)
    notes = [*effects.notes, *tally.notes] if random else _notes_for_counts_alone(effects, tally)
    return replace(effects, data=data, reasons=reasons, notes=notes)


def _for_mh_random(
    effects: EffectTable, given: ColumnMap, errors: Errors, prefix: str
) -> EffectTable:
    """RevMan's random-effects variant weights by variances, so a row needs its own effect too."""
    tallied = _for_mh(effects, given, errors, prefix, random=True)
    lacking = tallied.usable & ~np.isfinite(tallied.data.effect + 1 / tallied.data.variance)
    return replace(tallied, reasons=tallied.reasons | {"missing effect": lacking})


def _for_peto(effects: EffectTable, given: ColumnMap, errors: Errors, prefix: str) -> EffectTable:
    """Put Peto's odds ratios in the place of the usual ones. O − E and V are taken as given."""
    table = effects.table
    scored = effects.details.rows("route", routes.SCORE)
    if effects.measures == [PETO.name] or (scored | ~effects.usable).all() & scored.any():
        return effects
    if effects.measures != [ODDS_RATIO.name]:
        raise InputError(
            f"{option('method', 'peto')} pools odds ratios, from counts or from O − E and V. This "
            f"table has {listing(effects.measures) or 'no such measure'}."
        )
    tally = _tallies(effects, given, errors, prefix)
    level = [*effects.details.values("level"), 0.95][0]
    with np.errstate(all="ignore"):
        peto = from_counts.peto(*tally.counts, level=level)
        given_scores = effects.data.effect / effects.data.variance, 1 / effects.data.variance
        score = from_counts.from_score(*given_scores, level=level)
    for name in ("effect", "variance", "low", "high"):
        getattr(peto, name)[scored] = getattr(score, name)[scored]
    reasons = {why: rows & ~scored for why, rows in tally.reasons.items()}
    unusable = np.logical_or.reduce(list(reasons.values()))
    for code, cell in enumerate(effects.details.distinct):
        carried = [("columns", tuple(cell["columns"].items()))] if "columns" in cell else []
        for fact in (*carried, *([("clustered", True)] if "clustered" in cell else [])):
            peto.facts[fact] = peto.facts.get(fact, False) | (effects.details.codes == code)
    named = only_roles([*effects.details.values("named"), {}][0], ["design"])
    note_dependent_designs(table, named, peto)
    peto.notes[UNADJUSTED] = read_designs(table, named).cluster & ~effects.details.rows("clustered")
    columns = result_columns(peto, PETO.name, reasons, unusable, {"level": level})
    if prefix + REVERSED in table.names:
        columns[REVERSED] = table.output.reversed_rows(prefix)
    again = read_effects(table.over(attach(table, columns, prefix)), None, errors, prefix)
    data = replace(again.data, counts=tally.counts, counting=PETO.counting)
    return replace(again, data=data, notes=_notes_for_counts_alone(effects, tally))


def _for_one_stage(
    effects: EffectTable, given: ColumnMap, errors: Errors, prefix: str
) -> EffectTable:
    """Give each row its own likelihood, or a normal one if it has only an effect."""
    table, data, measures = effects.table, effects.data, effects.measures
    notes, reasons = list(effects.notes), dict(effects.reasons)
    size = len(table.frame)
    measure = MEASURES[measures[0]] if measures else METHODS[GIVEN]
    if len(measures) == 1 and isinstance(measure.likelihood, CountLikelihood):
        tally = _tallies(effects, given, errors, prefix)
        rows, empty = measure.likelihood.rows(tally.counts)
        rows[:, table.numbers(prefix + INFLATION) > 1] = np.nan
        data = Effects(*_completed(effects, tally), tally.counts, measure.counting)
        notes += tally.notes
        if (edited := _edited_variances(effects, tally)).any():
            rows[:, edited] = np.nan
            if not np.isfinite(rows[:, ~empty]).all(axis=0).any():
                raise InputError(
                    f"{option('method', 'one_stage')} pools the counts, and every row's variance "
                    f"was changed from theirs. To pool those variances, use "
                    f"{option('method', 'reml')}."
                )
            notes.append(
                f"The variance was changed in {counted(int(edited.sum()), 'row')}, so the counts "
                "were not used there."
            )
        exact = np.isfinite(rows).all(axis=0)
        lacking = ~exact & np.isnan(data.effect + data.variance) & ~empty
        reasons = {why: marked & lacking for why, marked in (tally.reasons | reasons).items()}
        reasons["the counts say nothing of a ratio"] = empty
        lacking &= ~np.logical_or.reduce(list(reasons.values()))
        reasons["missing effect"] = lacking | reasons.get("missing effect", False)
    else:
        kinds = own_likelihoods.standardizings(
            table, data, effects.measure_codes, measures, effects.details, prefix
        )
        factors = own_likelihoods.scale_factors(kinds, size)
        rows = np.array([np.full(size, NONCENTRAL_T), *factors, np.zeros(size)])
        exact = np.isfinite(rows).all(axis=0)
    effects = replace(effects, reasons=reasons)
    if effects.usable.any() and not (exact & effects.usable).any():
        raise InputError(_no_likelihood(measure))
    if plain := int((effects.usable & ~exact).sum()):
        notes.append(
            f"A normal likelihood was used in {counted(plain, 'row')} with only an effect and a "
            "variance to go by, or from a cluster trial, or with counts that are not whole."
        )
    zero = np.zeros(size)
    rows = np.where(exact, rows, [zero + NORMAL, data.effect, data.variance, zero, zero])
    return replace(effects, data=replace(data, likelihoods=rows), notes=notes)


def _no_likelihood(measure: Measure) -> str:
    return (
        f"{option('method', 'one_stage')} needs each study's own likelihood, and has none here for "
        f"{measure.description}. {_instead_of(measure)}"
    )


def _instead_of(measure: Measure) -> str:
    """Name a measure of the same counts that has a likelihood, or else the usual method."""
    use_reml = f"Use {option('method', 'reml')}."
    if measure.likelihood is not None:
        return (
            "No row has the counts or the column dof that it needs, and a cluster trial's cannot "
            f"be used. {use_reml}"
        )
    for other in MEASURES.values():
        if other.family is not measure.family or not isinstance(other.likelihood, CountLikelihood):
            continue
        if other.method == measure.method:
            chosen = " and ".join(option(*choice) for choice in other.chosen_by.items())
            return f"Use it with {other.scale.title}s on {chosen}."
        if other.mantel_haenszel:
            return f"Use {other.method}() with it, or {option('method', 'mh')} for a common effect."
        return f"Use {other.method}() with it."
    return use_reml
