"""A result in words: one sentence, the notes on its rows, and a paragraph of methods."""

import platform
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from pdes._columns.problems import counted
from pdes._columns.record import recall
from pdes._columns.scales import MEASURES
from pdes._formatting import decimals_for, fixed, name_text, p_text, percent
from pdes._reports.text import ESTIMATORS
from pdes._results.fit import Fit
from pdes._results.multilevel import MultilevelFit
from pdes._results.references import REFERENCES
from pdes._results.subgroups import Subgroups
from pdes._version import __version__

Result = Fit | Subgroups

_ESTIMATOR_SOURCES = {
    "reml": "Viechtbauer 2005",
    "ml": "Viechtbauer 2005",
    "dl": "DerSimonian 1986",
    "mh_random": "DerSimonian 1986",
    "pm": "Paule 1982",
    "sj": "Sidik 2005",
    "he": "Hedges 1983",
}
_INTERVALS = {
    "exact": "found by inverting the noncentral t distribution",
    "normal": "from the normal approximation",
    "arcsinh": "from the arcsinh transformation (Wu 2006)",
    "kraemer_paik": "from Kraemer and Paik's transformation (Wu 2006)",
    "r": "from the signed likelihood root (Wu 2006)",
    "r_star": "from the modified signed likelihood root (Wu 2006)",
    "t": "from the t distribution",
}
_VARIANCES = {
    "large_sample": "the large-sample formula",
    "exact": "the exact formula",
    "unbiased": "the unbiased estimator (Hedges 1983)",
    "revman": "RevMan's formula",
}


def overall(result: Result) -> Fit:
    """Return the fit of all the studies."""
    return result.overall if isinstance(result, Subgroups) else result


def sentence(result: Result) -> str:
    """Return the result as an abstract would give it."""
    fit = overall(result)
    scale, level = fit._studies.scale, percent(fit._model.level)
    values = scale.shown(np.array([fit.estimate, fit.ci_low, fit.ci_high, fit.pi_low, fit.pi_high]))
    estimate, low, high, *reach = (fixed(v, decimals_for(values[1], values[2])) for v in values)
    size = counted(fit.k - fit.k_filled, "study", "studies")
    if fit._clusters is not None:
        size = f"{fit.k:,} effects from {fit._clusters.count:,} clusters"
    elif fit._studies.count < fit.k:
        studies = counted(fit._studies.count - fit.k_filled, "study", "studies")
        size = f"{fit.k - fit.k_filled:,} effects from {studies}"
    size += f" and {fit.k_filled} filled in" if fit.k_filled else ""
    test = f"; {p_text(fit.p_value)}" if scale.has_null else ""
    pooled = "pooled " if fit.k > 1 else ""
    text = f"In {size}, the {pooled}{scale.title} was {estimate} ({level} CI {low} to {high}{test})"
    if not np.isnan(fit.i2):
        text += f", with I² = {fit.i2:.0f}%"
    if not np.isnan(fit.pi_low):
        text += f" and a {level} prediction interval of {reach[0]} to {reach[1]}"
    if isinstance(result, Subgroups) and not np.isnan(result.p_value):
        text += f"; the test between levels of {result._column} gave {p_text(result.p_value)}"
    return f"{text}."


def row_notes(result: Result) -> pd.DataFrame:
    """Return everything that was skipped, left out, derived or assumed."""
    studies = overall(result)._studies
    frame = studies.table.frame
    found: list[tuple[Any, ...]] = [
        ("file", "", "", note) for note in recall(frame, "reading") or ()
    ]
    left_out = studies.excluded
    for row, (study, reason) in zip(left_out.index, left_out.to_numpy(), strict=True):
        found.append(("left out", name_text(row), name_text(study), reason))
    for kind, texts in (("derived", studies.derivations), ("note", studies.remarks)):
        rows = studies.rows[texts[studies.rows] != ""]
        found += [
            (kind, name_text(frame.index[r]), name_text(studies.names[r]), texts[r]) for r in rows
        ]
    return pd.DataFrame(found, columns=["kind", "row", "study", "text"])


def methods(result: Result, checks: list[str]) -> tuple[str, list[str]]:
    """Return the paragraph and its references. `checks` are sentences on further analyses."""
    fit = overall(result)
    parts = [*_effect_sentences(fit), *_pooling_sentences(fit)]
    if isinstance(result, Subgroups):
        own = ", each with its own τ²" if fit._model.random else ""
        test = "" if np.isnan(result.q_between) else ", and compared by a Wald χ² test"
        parts.append(f"The levels of {result._column} were pooled separately{own}{test}.")
    libraries = ", ".join(f"{n} {version(n)}" for n in ("pandas", "NumPy", "SciPy", "statsmodels"))
    software = (
        f"The analysis used pdes {__version__} on Python {platform.python_version()} ({libraries})."
    )
    text = " ".join([*parts, *checks, software])
    return text, [full for short, full in REFERENCES.items() if short in text]


def _effect_sentences(fit: Fit) -> Iterator[str]:
    studies = fit._studies
    record, measures = studies.record, [MEASURES[name] for name in studies.measures]
    routes = " ".join(set(studies.derivations[studies.rows]))
    if derived := np.count_nonzero(studies.derivations[studies.rows] != ""):
        sources = "; ".join(name for name in ("Luo 2018", "Wan 2014", "Shi 2020") if name in routes)
        yield (
            f"In {counted(int(derived), 'row')}, values were derived from other reported figures"
            f"{f' ({sources})' if sources else ''}, as the notes list."
        )
    if not measures:
        yield "Effects and their variances were taken from the table as given."
        return
    named = [
        m.description + (f" ({'; '.join(m.references)})" if m.references else "") for m in measures
    ]
    yield f"The effect size was {' or '.join(named)}."
    if not record:
        yield "Variances and intervals came from the table, which does not record their options."
        return
    variance, interval = _formulas(record)
    yield f"Study intervals ({percent(record['level'])}) were {_INTERVALS[interval]}" + (
        f", and variances came from {_VARIANCES[variance]}." if variance else "."
    )
    options = {
        "Variances and limits reproduce those printed by Aoki 2020.": record.get("as_published"),
        "Degrees of freedom were Satterthwaite's.": (
            record.get("dof") == "satterthwaite" and record["scale"] == "independent"
        ),
        f"The constant was {record.get('constant')}.": "constant" in record,
        f"A correlation of {record.get('assumed_r')} was assumed where none was reported.": (
            any("was assumed" in note for note in set(studies.remarks[studies.rows]))
        ),
        f"Studies with a zero cell had {record.get('continuity', 0.5):g} added to each cell.": (
            any("added to each cell" in note for note in set(studies.remarks[studies.rows]))
        ),
        "All signs were reversed.": record["reverse"] is True,
        f"Signs were reversed in the rows marked in {record['reverse']}.": (
            not isinstance(record["reverse"], bool)
        ),
    }
    yield from (words for words, applies in options.items() if applies)


def _formulas(record: dict[str, Any]) -> tuple[str | None, str]:
    """Return the variance and the interval that a measure used."""
    name = record["measure"]
    if "ci" in record:
        return record["variance"], record["ci"]
    if name == "crossover_raw":
        return None, "t"
    if "dof" not in MEASURES[name].extra or name.startswith("compared"):
        return None, "t" if name == "compared_means" else "normal"
    return "large_sample" if name.startswith(("glass", "paired")) else "exact", "exact"


def _pooling_sentences(fit: Fit) -> Iterator[str]:
    model, scale = fit._model, fit._studies.scale
    if left_out := len(fit._studies.names) - fit.k:
        yield f"{counted(left_out, 'row was', 'rows were')} left out, as the notes list."
    if fit.k == 1:
        yield "With one study nothing was pooled; the interval above is a normal approximation."
        return
    if isinstance(fit, MultilevelFit) and fit._clusters is not None:
        yield (
            f"Effects were pooled in a three-level model, nested in {fit._clusters.name} and "
            "fitted by REML (Konstantopoulos 2011)."
        )
    elif model.random:
        yield (
            f"Effects were pooled in a random-effects model, with τ² from the "
            f"{ESTIMATORS[model.method]} estimator ({_ESTIMATOR_SOURCES[model.method]}) and its "
            "interval from the Q-profile (Viechtbauer 2007)."
        )
    elif model.method == "mh":
        yield (
            "A common effect was estimated by the Mantel–Haenszel method, from uncorrected counts "
            "(Mantel 1959)."
        )
    else:
        yield "Effects were pooled in a common-effect model, with inverse-variance weights."
    if scale.analysis_name:
        yield f"Pooling was on the {scale.analysis_name} scale, and results were back-transformed."
    basis = "the normal distribution"
    if model.test != "z":
        bounded = ", with the SE bounded below by the unadjusted one" * (
            model.test == "knha_bounded"
        )
        basis = f"the Knapp–Hartung adjustment (Knapp 2003){bounded}"
    elif fit._clusters is not None and not isinstance(fit, MultilevelFit):
        basis = (
            f"CR2 errors, clustered by {fit._clusters.name}, with Satterthwaite's degrees of "
            "freedom (Tipton 2015)"
        )
    yield f"The pooled {percent(model.level)} interval{'s' * model.random} rested on {basis}."
    yield "Heterogeneity was described by Cochran's Q and I² (Higgins 2002)."
    if fit.k_filled:
        filled = counted(fit.k_filled, "study", "studies")
        yield f"The fit includes {filled} imputed by trim and fill (Duval 2000)."
