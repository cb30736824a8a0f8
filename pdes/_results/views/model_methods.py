"""A model in words: its name, its size, and its sentences of a methods paragraph."""

from collections.abc import Iterator

import numpy as np

from pdes._columns.output_names import INFLATION
from pdes._formatting import percent
from pdes._measures.measure import CountLikelihood
from pdes._models.inputs.controls import Sharing
from pdes._models.inputs.dependence import Dependence, codes_of
from pdes._models.solving.analysis import Analysis
from pdes._models.solving.independent import corrects_as_revman
from pdes._pooling.exact.study_likelihoods import NORMAL
from pdes._problems import counted
from pdes._reports.description import Sentence
from pdes._results.base.references import say
from pdes._results.views.heterogeneity import source_of_i2

_ESTIMATORS = {
    "reml": ("REML", "Viechtbauer 2005"),
    "ml": ("maximum likelihood", "Viechtbauer 2005"),
    "dl": ("DerSimonian–Laird", "DerSimonian 1986"),
    "pm": ("Paule–Mandel", "Paule 1982"),
    "sj": ("Sidik–Jonkman", "Sidik 2005"),
    "he": ("Hedges", "Hedges 1983"),
    "common": ("inverse variance",),
    "mh": ("Mantel–Haenszel",),
    "peto": ("Peto",),
    "one_stage": ("one-stage",),
    "mh_random": ("DerSimonian–Laird about Mantel–Haenszel", "DerSimonian 1986"),
}

TESTS = {"z": "z", "t": "t", "fiducial": "fiducial"}
TESTS |= dict.fromkeys(("knha", "knha_bounded"), "Knapp–Hartung t")

_STRUCTURES = {
    "unstructured": "an unstructured covariance",
    "compound": "one variance and one correlation",
    "diagonal": "a variance each and no correlation",
    "ar1": "one variance and a first-order autoregressive correlation",
}


def model_name(analysis: Analysis) -> str:
    """Return "Random effects (REML)" and the like."""
    kind = "Random effects" if analysis.model.random else "Common effect"
    if (dependence := analysis.dependence).layered:
        kind = "Three-level model" if dependence.three_level else "Multilevel model"
        kind = kind if dependence.outcomes is None else "Multivariate model"
    return f"{kind} ({_ESTIMATORS[analysis.model.method][0]})"


def size_text(analysis: Analysis) -> str:
    """Return "9 studies", or "56 effects in 11 clusters of district"."""
    studies, filled = analysis.studies, analysis.studies.filled
    k = analysis.k - filled
    more = f" and {filled} filled in" if filled else ""
    if (name := next(iter(analysis.dependence.columns), None)) is not None:
        count = studies.column(name, "cluster").nunique()
        return f"{counted(k, 'effect')} in {counted(count, 'cluster')} of {name}"
    size = counted(studies.count - filled, "study", "studies") + more
    return f"{k:,} effects from {size}" if studies.count < analysis.k else size


def name_of_test(analysis: Analysis) -> str:
    """Return "z", "Knapp–Hartung t" and the like."""
    estimator = analysis.solved.estimator
    if estimator.robust is not None:
        return "cluster-robust t"
    has_dof = estimator.fiducial is not None or np.isfinite(estimator.solution.dof)
    return TESTS[analysis.model.test if has_dof else "z"]


def model_sentences(analysis: Analysis) -> Iterator[Sentence]:
    """Say how the effects were pooled."""
    model, scale = analysis.model, analysis.studies.scale
    if analysis.k == 1 and analysis.share is None:
        yield say("With one study nothing was pooled; the interval above is a normal approximation")
        return
    yield from _mantel_haenszel(analysis) if model.method == "mh" else _normal_model(analysis)
    outcomes = analysis.dependence.outcomes
    has_slopes = analysis.design is not None and (
        outcomes is None or analysis.design.width > len(outcomes.levels)
    )
    if scale.analysis_name:
        shown = "so are the slopes" if has_slopes else "results were back-transformed"
        yield say(f"The model is on the {scale.analysis_name} scale, and {shown}")
    yield _inference(analysis)
    if model.test == "fiducial" and analysis.design is None:
        yield say("The prediction interval averages over τ² in the same way")
    elif model.random and analysis.design is None:
        yield say(
            "The prediction interval adds τ² to the estimate's variance, and uses the same "
            "quantile as the confidence interval",
            "Riley 2011",
        )
    if not np.isnan(analysis.solved.spread.q):
        kind = "Residual heterogeneity" if has_slopes else "Heterogeneity"
        if outcomes is None:
            yield say(f"{kind} was described by Cochran's Q and I²", "Higgins 2002")
            yield _on_i2(model.method)
        else:
            yield say(f"{kind} was tested by Cochran's Q, over all the outcomes")
    if filled := analysis.studies.filled:
        added = counted(filled, "study", "studies")
        yield say(f"The fit includes {added} imputed by trim and fill", "Duval 2000")


def _on_i2(method: str) -> Sentence:
    if source_of_i2(method) == "Q":
        return say("I² is (Q − df)/Q, as in RevMan")
    return say(
        "I² is τ² over the sum of τ² and the typical sampling variance, as in metafor, unless it "
        "is said to be from Q, as in RevMan"
    )


def _normal_model(analysis: Analysis) -> Iterator[Sentence]:
    model = analysis.model
    name, *works = _ESTIMATORS[analysis.model.method]
    if analysis.dependence.layered:
        yield from _layers(analysis.dependence, name)
    elif model.method == "one_stage":
        yield from _one_stage(analysis)
    elif model.method == "peto":
        yield say("A common effect was estimated by Peto's method, as Σ(O − E)/ΣV", "Yusuf 1985")
    elif not model.random:
        how = "with inverse-variance weights"
        how = "by generalized least squares" if analysis.dependence.modelled else how
        yield say(f"Effects were pooled in a common-effect model, {how}")
    else:
        if model.method == "mh_random":
            name = (
                "DerSimonian–Laird estimator, on Q about the Mantel–Haenszel estimate as in RevMan"
            )
        else:
            name += " estimator"
        yield say(f"Effects were pooled in a random-effects model, with τ² from the {name}", *works)
        if analysis.dependence.modelled:
            yield say("The interval for τ² is from the profile likelihood")
        elif analysis.design is None:
            yield say("The interval for τ² is from the Q-profile", "Viechtbauer 2007")
    yield from _sampling_errors(analysis)
    if analysis.share is not None:
        yield say("This is one group's mean, from a model of all the groups with one τ²")


def _one_stage(analysis: Analysis) -> Iterator[Sentence]:
    start = "Effects were pooled in a one-stage random-effects model, by maximum likelihood, with"
    if not isinstance(likelihood := analysis.studies.records[0].likelihood, CountLikelihood):
        yield say(f"{start} the noncentral t distribution of each study's uncorrected estimate")
    else:
        words = (
            f"{likelihood.words} for each study, adaptive quadrature and no continuity correction"
        )
        yield say(f"{start} {words}", "Stijnen 2010")
    likelihoods = analysis.studies.data.likelihoods
    if likelihoods is not None and (count := int((likelihoods[0] == NORMAL).sum())):
        yield say(f"In {counted(count, 'row')}, a normal likelihood of the effect took its place")
    yield say(
        "Standard errors are from the observed information, the interval for τ² from the profile "
        "likelihood, and Q from the studies' usual effects"
    )


def _layers(dependence: Dependence, estimator: str) -> Iterator[Sentence]:
    if (outcomes := dependence.outcomes) is not None:
        yield say(
            f"The levels of {outcomes.column} were pooled together by {estimator}. Their true "
            f"effects had {_STRUCTURES[outcomes.structure]} between levels of {outcomes.study}",
            "Berkey 1998",
        )
        return
    if dependence.three_level:
        words = f"Effects were pooled in a three-level model, nested in {dependence.nested[0]}"
        yield say(f"{words} and fitted by {estimator}", "Konstantopoulos 2011")
        return
    levels = [" within ".join(map(str, dependence.nested[::-1]))] if dependence.nested else []
    levels += [f"{name} (crossed)" for name in dependence.crossed]
    levels += [f"{name} (with a given correlation between levels)" for name in dependence.related]
    yield say(
        f"Effects were pooled in a multilevel model, fitted by {estimator}, with variances for "
        f"{', '.join(levels)} and the rows"
    )
    if dependence.blank_as_level:
        yield say("A blank in an inner column counted as one level within its group")


def _sampling_errors(analysis: Analysis) -> Iterator[Sentence]:
    dependence, studies = analysis.dependence, analysis.studies
    if analysis.specification.options["shared_control"] is not None:
        yield from _shared_controls(analysis)
    elif dependence.covariance:
        yield say("The covariance of the sampling errors was given as a matrix")
    elif dependence.rho and codes_of(studies, dependence.rho_within).max() + 1 < analysis.k:
        within = dependence.rho_within[-1]
        yield say(
            f"Sampling errors were assumed to correlate at {dependence.rho:g} within {within}"
        )
    elif dependence.modelled:
        yield say("Sampling errors were taken as independent")


def _shared_controls(analysis: Analysis) -> Iterator[Sentence]:
    options, studies = analysis.specification.options, analysis.studies
    within, rho = options["shared_control"], options["rho"]
    matrix = studies.covariance[studies.rows][:, studies.rows]
    if matrix.count_nonzero() == analysis.k:
        yield say("No rows shared a control group, and sampling errors were taken as independent")
        return
    # A result of an earlier release does not record it.
    sharing = None if studies.sharing is None else studies.sharing[studies.rows]
    if sharing is not None and not sharing.any():
        yield say(
            f"No rows shared a control group. Within {within}, the sampling errors of the same "
            f"participants were assumed to correlate at {rho:g}"
        )
        return
    others = "others were taken as independent"
    if rho:
        others = f"those of the same participants' other outcomes a correlation of {rho:g}"
    approximated = 0 if sharing is None else int((sharing == Sharing.APPROXIMATED).sum())
    kind = "the covariance that follows from it"
    if sharing is not None and approximated == np.count_nonzero(sharing):
        kind = "an approximate covariance"
    elif approximated:
        kind += f" (in {counted(approximated, 'row')}, an approximation)"
    yield say(
        f"Within {within}, the sampling errors of rows with one control group had {kind}, and "
        f"{others}"
    )


def _mantel_haenszel(analysis: Analysis) -> Iterator[Sentence]:
    counts = "the counts as they stand"
    if corrects_as_revman(analysis.studies):
        counts = "counts with 0.5 added to each cell of a study with a zero, as in RevMan"
    studies = analysis.studies
    if (studies.table.numbers(studies.prefix + INFLATION)[studies.rows] > 1).any():
        counts += ", but for a cluster trial's, which were divided by its design effect"
    yield say(
        f"A common effect was estimated by the Mantel–Haenszel method, from {counts}",
        "Mantel 1959",
        analysis.studies.data.mantel_haenszel.reference,
    )


def _inference(analysis: Analysis) -> Sentence:
    model, cluster = analysis.model, analysis.dependence.cluster
    subject = f"Tests and {percent(model.level)} confidence intervals"
    if analysis.dependence.robust:
        by = "" if cluster is None else f", clustered by {cluster}"
        words = f"CR2 errors{by}, with Satterthwaite's degrees of freedom"
        return say(f"{subject} rested on {words}", "Tipton 2015")
    return sentence_on_test(subject, model.test)


def sentence_on_test(subject: str, test: str) -> Sentence:
    """Say what some tests and intervals rested on."""
    start = f"{subject} rested on"
    if test == "z":
        return say(f"{start} the normal distribution")
    if test == "t":
        return say(f"{start} the t distribution, with the model's own standard errors")
    if test == "fiducial":
        words = "the fiducial distribution, which averages over the τ² that Cochran's Q allows"
        return say(f"{start} {words}", "Iyer 2004")
    words = "the Knapp–Hartung adjustment"
    if test == "knha_bounded":
        words += ", with the SE bounded below by the unadjusted one"
    return say(f"{start} {words}", "Knapp 2003")
