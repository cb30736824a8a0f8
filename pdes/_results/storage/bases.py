"""What a result rests on, as a table, a specification and plain numbers; and back."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from pdes._columns.table import Columns
from pdes._measures.catalog import MEASURES
from pdes._measures.scales import UNKNOWN, Scale
from pdes._models.diagnostic import Accuracy
from pdes._models.gate import model_of
from pdes._models.inputs.dependence import Outcomes, dependence_of
from pdes._models.inputs.identity import Identity
from pdes._models.inputs.moderators import Design
from pdes._models.inputs.source import Source
from pdes._models.inputs.studies import Studies
from pdes._models.multiverses.combinations import Universes
from pdes._models.networks.evidence import Evidence, StudyArms
from pdes._models.solving.analysis import Analysis
from pdes._pooling.dependent.robust import Sandwich
from pdes._pooling.exact.bivariate import Bivariate
from pdes._pooling.independent.subsets import Effects
from pdes._pooling.networks.contrasts import Contrasts
from pdes._specification import Specification

Data: TypeAlias = dict[str, Any]

_OF_EFFECTS = ("effect", "variance", "counts", "dof", "likelihoods")
_OF_A_DESIGN = ("terms", "levels", "intercept")
_OF_A_SANDWICH = ("covariance", "whitener", "stacks")
_OF_CONTRASTS = ("study", "treatment", "baseline", "effect", "pairs")
_OF_ARMS = ("study", "treatment", "events", "sizes", "continuity", "signs", "keeps_empty")
_OF_A_BIVARIATE_FIT = ("means", "covariance", "between", "log_likelihood")
_OF_A_SCALE = ("title", "short", "transform", "compares", "size")


def _picked(source: object, names: tuple[str, ...]) -> Data:
    return {name: getattr(source, name) for name in names}


def _written(specification: Specification) -> Data:
    """Keep what gives the result from the stored table, whose rows are chosen already."""
    effects = specification.effects
    kept = {"kind": specification.kind, "roles": dict(specification.roles)}
    return kept | {"effects": effects and dict(effects), "model": dict(specification.model)}


def _of_analysis(analysis: Analysis) -> Data:
    studies, dependence, model = analysis.studies, analysis.dependence, analysis.model
    # A part of a fit may differ from what was asked, as a subgroup with one cluster does.
    as_run: Data = {
        "method": model.method,
        "test": model.test,
        "level": model.level,
        "cluster": dependence.cluster,
        "related": dependence.related or None,
    }
    if analysis.specification.options["shared_control"] is None:
        as_run["covariance"] = studies.covariance
    specification = _written(analysis.specification)
    specification["model"] |= as_run
    specification["roles"]["prefix"] = studies.prefix
    if dependence.strict:
        specification["model"] |= {"multilevel": dependence.nested[0], "nested": None}
    identity, counting, share = studies.identity, studies.numbers.counting, analysis.share
    rows = _picked(studies.numbers, _OF_EFFECTS) | {
        "counted_as": counting and counting.measure,
        "names": studies.names,
        "left_out": studies.reasons,
        "pooled": studies.rows,
        "measures": studies.measures,
        "typical_size": studies.scale.size,
        "notes": studies.notes,
        "studies": identity and (identity.column, identity.codes),
        "filled": studies.filled,
        "stored_in": dict(studies.stored_in),
        "covariance": studies.covariance,
        "sharing": studies.sharing,
    }
    terms = {
        "rho_within": dependence.rho_within,
        "three_levels_only": dependence.strict,
        "outcomes": dependence.outcomes and dependence.outcomes.levels,
        "design": analysis.design and _picked(analysis.design, _OF_A_DESIGN),
        "robust_errors": dependence.sandwich and _picked(dependence.sandwich, _OF_A_SANDWICH),
        "group_of": share and (_of_analysis(share[0]), share[1]),
    }
    return {
        "table": studies.table.frame,
        "specification": specification,
        "rows": rows,
        "terms": terms,
    }


def _analysis(data: Data) -> Analysis:
    specification = Specification(**data["specification"])
    options, terms = specification.options, data["terms"]
    outcomes = None
    if terms["outcomes"] is not None:
        outcomes = Outcomes(
            options["study"], options["outcome"], terms["outcomes"], options["structure"]
        )
    dependence = replace(
        dependence_of({**options, "rho": None, "covariance": data["rows"]["covariance"]}),
        # Beside a shared control, rho is in the covariance.
        rho=options["rho"] if terms["rho_within"] else None,
        rho_within=terms["rho_within"],
        strict=terms["three_levels_only"],
        outcomes=outcomes,
        sandwich=terms["robust_errors"] and Sandwich(**terms["robust_errors"]),
    )
    return Analysis(
        _studies(data, specification),
        model_of(options, options["method"] or "reml"),
        dependence,
        terms["design"] and Design(**terms["design"]),
        terms["group_of"] and (_analysis(terms["group_of"][0]), terms["group_of"][1]),
        specification,
    )


def _studies(data: Data, specification: Specification) -> Studies:
    rows, roles = data["rows"], specification.all_roles
    counting = MEASURES[rows["counted_as"]].counting if rows["counted_as"] else None
    scale = MEASURES[rows["measures"][0]].scale if rows["measures"] else UNKNOWN
    return Studies(
        table=Columns.of(data["table"], roles),
        names=rows["names"],
        numbers=Effects(**{name: rows[name] for name in _OF_EFFECTS}, counting=counting),
        reasons=rows["left_out"],
        rows=rows["pooled"],
        scale=replace(scale, size=rows["typical_size"]),
        measures=rows["measures"],
        prefix=roles["prefix"],
        notes=rows["notes"],
        identity=rows["studies"] and Identity(*rows["studies"]),
        filled=rows["filled"],
        stored_in=rows.get("stored_in", {}),
        covariance=rows["covariance"],
        sharing=rows.get("sharing"),
    )


def _of_source(source: Source) -> Data:
    return {
        "table": source.frame,
        "specification": _written(source.specification),
        "excluded": source.excluded,
        "columns": dict(source.columns),
        "remarks": source.remarks,
        "direction": source.direction,
    }


def _source(data: Data) -> Source:
    specification = Specification(**data["specification"])
    # Earlier releases stored none of these.
    said = {name: data[name] for name in ("columns", "remarks", "direction") if name in data}
    return Source(data["table"], data["excluded"], specification, **said)


def _of_evidence(evidence: Evidence) -> Data:
    network = _picked(evidence, ("treatments", "measure", "sizes", "notes", "steps"))
    contrasts = _picked(evidence.contrasts, _OF_CONTRASTS)
    arms = evidence.arms and _picked(evidence.arms, _OF_ARMS)
    return _of_source(evidence.source) | {"network": network, "contrasts": contrasts, "arms": arms}


def _evidence(data: Data) -> Evidence:
    arms = StudyArms(**data["arms"]) if data.get("arms") else None
    return Evidence(_source(data), Contrasts(**data["contrasts"]), **data["network"], arms=arms)


def _of_accuracy(accuracy: Accuracy) -> Data:
    rows, fit = _picked(accuracy, ("labels", "cells")), _picked(accuracy.fit, _OF_A_BIVARIATE_FIT)
    return _of_source(accuracy.source) | {"rows": rows, "fit": fit}


def _accuracy(data: Data) -> Accuracy:
    return Accuracy(_source(data), **data["rows"], fit=Bivariate(**data["fit"]))


def _of_universes(universes: Universes) -> Data:
    fits = _picked(universes, ("choices", "places", "statistics", "measures", "notes"))
    scale = _picked(universes.scale, _OF_A_SCALE)
    return _of_source(universes.source) | {"fits": fits, "scale": scale}


def _universes(data: Data) -> Universes:
    return Universes(**data["fits"], scale=Scale("stored", **data["scale"]), source=_source(data))


# A result has one of these as a field. Each has the way to write it, and to read it.
BASES: dict[str, tuple[Callable[[Any], Data], Callable[[Data], Any]]] = {
    "analysis": (_of_analysis, _analysis),
    "evidence": (_of_evidence, _evidence),
    "accuracy": (_of_accuracy, _accuracy),
    "universes": (_of_universes, _universes),
}
