"""From the columns that group a table's rows to the terms of a mixed model."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats
from pdes._models.inputs import matrices
from pdes._models.inputs.dependence import Dependence, Outcomes, clusters_of, codes_of
from pdes._models.inputs.moderators import coded
from pdes._models.inputs.studies import Studies, sorted_codes
from pdes._models.solving import limits
from pdes._models.solving.solved import ROW, Problem
from pdes._pooling.dependent import parameters
from pdes._pooling.dependent.mixed import confounded, unseen
from pdes._pooling.dependent.terms import Grouping, Matrix, Term, Within, diagonal, one_a_row
from pdes._problems import InputError, listing

_FEW_LEVELS = 5


@dataclass(frozen=True)
class RandomPart:
    """The terms of a model, and how they are searched."""

    names: list[Hashable]
    terms: list[Term]
    parameters: parameters.Parameters
    notes: list[str]


def sampling_of(studies: Studies, dependence: Dependence) -> tuple[Matrix, list[str]]:
    """Return the covariance of the pooled rows' sampling errors, and notes on it."""
    labels, variance = studies.table.frame.index[studies.rows], studies.data.variance
    if studies.covariance is not None:
        return matrices.definite(studies.covariance[studies.rows][:, studies.rows], labels)
    if not dependence.rho:
        return diagonal(variance), []
    groups = codes_of(studies, dependence.rho_within)
    if groups.max() + 1 == len(groups) > 1:
        name = dependence.rho_within[-1]
        return diagonal(variance), [f"No two rows share a value of {name!r}, so rho has no effect."]
    sampling = matrices.with_correlation(variance, groups, dependence.rho)
    return (sampling, []) if dependence.rho > 0 else matrices.definite(sampling, labels)


def random_part(problem: Problem, basis: Floats) -> RandomPart:
    """Return the terms that a problem asks for."""
    studies, dependence = problem.studies, problem.dependence
    k = len(basis)
    if dependence.outcomes is not None:
        return _of_outcomes(studies, dependence.outcomes, basis)
    if dependence.strict and clusters_of(studies, name := dependence.nested[0]).max() + 1 == k:
        raise InputError(
            f"Every row has its own value of {name!r}, so the two levels cannot be told apart. "
            "Use pool()."
        )
    names: list[Hashable] = [*dependence.nested, *dependence.crossed]
    paths = [dependence.nested[: depth + 1] for depth in range(len(dependence.nested))]
    paths += [(name,) for name in dependence.crossed]
    terms: list[Term] = [Grouping(codes_of(studies, path)) for path in paths]
    notes = []
    for name, matrix in dependence.related.items():
        codes, levels = sorted_codes(studies.column(name, "related"))
        limits.check_related(len(levels), k)
        correlation, term_notes = matrices.between_levels(matrix, name, levels)
        names.append(f"{name} (related)")
        terms.append(Grouping(codes, correlation))
        notes += term_notes
    names = [f"{ROW} (the column)" if name == ROW else name for name in names]
    if problem.model.random:
        names.append(ROW)
        terms.append(Within(diagonal(np.ones(k))))
    free, term_notes = _estimable(names, terms, basis)
    search = parameters.Variances(np.eye(len(terms))[:, free])
    return RandomPart(names, terms, search, notes + term_notes)


def _estimable(
    names: list[Hashable], terms: list[Term], basis: Floats
) -> tuple[list[int], list[str]]:
    """Return the variances that are to be searched, and notes on those that the data do not fix."""
    if basis.shape[0] == basis.shape[1]:
        return [], []
    # The rows' variance, then the innermost, comes first, and so is the one that is kept.
    order = list(range(len(terms)))[::-1]
    held = set()
    notes = []
    for tied in confounded([terms[j] for j in order], basis):
        members = [order[at] for at in tied]
        last, words = names[members[-1]], listing(names[j] for j in members[::-1])
        if len(members) == 1:
            notes.append(
                f"The variance of {last!r} cannot be estimated, and was set to 0: it has one "
                "level, or the moderators tell its levels apart. The result is for these alone."
            )
        else:
            given = f", and {last!r} was set to 0" if len(members) == 2 else ""
            notes.append(
                f"The variances of {words} cannot be told apart. Only their total is known{given}."
            )
        held |= {members[-1]} if len(members) <= 2 else set()
    free = [j for j in range(len(terms)) if j not in held]
    for j in free:
        if isinstance(term := terms[j], Grouping) and term.count < _FEW_LEVELS:
            notes.append(
                f"With fewer than {_FEW_LEVELS} clusters of {names[j]!r}, the variance between "
                "them is poorly estimated."
            )
    return free, notes


def _of_outcomes(studies: Studies, outcomes: Outcomes, basis: Floats) -> RandomPart:
    """Return a term for each variance and covariance of the outcomes' true effects."""
    size, study = len(outcomes.levels), codes_of(studies, (outcomes.study,))
    limits.check_outcomes(outcomes, study, basis.shape[1])
    outcome = coded(studies.column(outcomes.column, "outcome"), outcomes.levels)
    z = [one_a_row(1.0 * (outcome == at), study, study.max() + 1) for at in range(size)]
    pairs = list(zip(*np.tril_indices(size), strict=True))
    terms: list[Term] = [
        Within((z[i] @ z[i].T if i == j else z[i] @ z[j].T + z[j] @ z[i].T).tocsr())
        for i, j in pairs
    ]
    names: list[Hashable] = [(outcomes.levels[j], outcomes.levels[i]) for i, j in pairs]
    search: parameters.Parameters = parameters.Unstructured(size)
    if outcomes.structure == "compound":
        search = parameters.compound(size)
    elif outcomes.structure == "diagonal":
        search = parameters.diagonal(size)
    elif outcomes.structure == "ar1":
        search = parameters.Autoregressive(size)
    hidden = unseen(terms, basis)
    notes = []
    lone = [outcomes.levels[pairs[at][0]] for at in hidden if len({*pairs[at]}) == 1]
    if lone and outcomes.structure in ("unstructured", "diagonal"):
        raise InputError(
            f"Too few studies report {listing(lone)} to estimate a variance for each outcome. "
            f"Use {option('structure', 'compound')}."
        )
    apart = [names[at] for at in hidden if len({*pairs[at]}) == 2]
    if outcomes.structure == "unstructured" and apart:
        notes.append(f"No study reports both of {listing(apart, 6)}: their correlation is unknown.")
    elif outcomes.structure != "diagonal" and len(apart) == len(pairs) - size:
        notes.append("No study reports two outcomes, so their correlation is unknown.")
    return RandomPart(names, terms, search, notes)
