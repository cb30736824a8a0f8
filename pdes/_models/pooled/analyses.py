"""The analysis behind `pool`, `subgroups`, `regress` and `multivariate`."""

from collections.abc import Hashable
from dataclasses import replace

from pdes._models.cautioning.cautions import with_table_notes
from pdes._models.gate import Setup
from pdes._models.inputs.moderators import read_design
from pdes._models.pooled.multivariate import with_outcomes
from pdes._models.solving.analysis import Analysis


def analysis_of(setup: Setup) -> Analysis:
    """Return the studies, with the design that the options ask for and the notes on their table."""
    analysis, options = setup.analysis(setup.studies()), setup.specification.options
    if setup.specification.kind == "multivariate":
        analysis = with_outcomes(
            analysis,
            options["study"],
            options["outcome"],
            options["structure"],
            options["moderators"],
        )
    elif setup.specification.kind == "regress":
        studies, design = read_design(
            analysis.studies,
            options["moderators"],
            options["formula"],
            intercept=options["intercept"],
        )
        analysis = replace(analysis, studies=studies, design=design)
    used: list[Hashable] = [] if analysis.design is None else [*analysis.design.levels]
    if options["subgroups"] is not None:
        used.append(options["subgroups"])
    return with_table_notes(analysis, used)
