"""The options of the models. A model takes those of its group, and refuses the others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias, get_args

import pandas as pd

from pdes._options.fields import Option, fields_of
from pdes._options.table import Labelled, Level, Reading, Roles
from pdes._options.values import (
    Likelihood,
    Method,
    Name,
    Names,
    NetworkMethod,
    RegressionMethod,
    Structure,
    Tau2,
    Test,
    check_number,
)
from pdes._problems import InputError


def check_rho(name: str, value: object) -> float:
    """Return a correlation of sampling errors."""
    return check_number(name, value, -1, 1, "a number strictly between -1 and 1")


def _check_studies(name: str, value: object) -> None:
    if isinstance(value, bool):
        raise InputError(f"{name}= names the column of studies here, as in {name}='study'.")


def _check_related(name: str, value: object) -> None:
    matrices = value.values() if isinstance(value, Mapping) else [None]
    if not all(isinstance(matrix, pd.DataFrame) for matrix in matrices):
        raise InputError(
            "related= maps a column to a DataFrame whose index and columns are its levels, as in "
            "related={'species': matrix}."
        )


class Inference(Level, total=False):
    """Every model but the multiverse takes these."""

    test: Annotated[
        Test,
        Option(
            "The z test, Knapp and Hartung's t, that t bounded by z, a plain t, or the fiducial "
            "interval, which averages over tau².",
            "z",
        ),
    ]


class Correlated(Inference, total=False):
    """Those, and how the errors of rows go together."""

    cluster: Annotated[Name, Option("A column that groups dependent rows, for CR2 errors.")]
    rho: Annotated[
        float | None, Option("The correlation of sampling errors within a study.", None, check_rho)
    ]
    covariance: Annotated[Any, Option("Or their whole covariance, in the order of the rows.")]
    shared_control: Annotated[
        Name, Option("The column of studies whose rows may share a control.", check=_check_studies)
    ]
    aggregate: Annotated[
        Name,
        Option(
            "The column of studies whose rows are first combined, at rho.", check=_check_studies
        ),
    ]


class Layered(Correlated, total=False):
    """Those, and the levels at which true effects vary."""

    nested: Annotated[Names, Option("Columns that get a variance each, the outermost first.")]
    blank_as_level: Annotated[
        bool, Option("Whether a blank in an inner nested column is one level of its group.", False)
    ]
    crossed: Annotated[Names, Option("Columns that get a variance across the nesting.")]
    related: Annotated[
        Mapping[Any, pd.DataFrame] | None,
        Option("A column, with the correlation between its levels.", check=_check_related),
    ]


class ModelOptions(Layered, total=False):
    """Every option of any model: those above, and those that make a model what it is."""

    method: Annotated[
        Method | None, Option("How to pool. By default it is REML, or a RevMan export's own.")
    ]
    multilevel: Annotated[Name, Option("The column of a three-level model, in place of nested.")]
    keys: Annotated[Names, Option("Columns whose values are each pooled, all at once.")]
    subgroups: Annotated[Name, Option("A column whose levels are pooled and compared.")]
    tau2: Annotated[Tau2, Option("Whether subgroups have a tau² each, or share one.", "separate")]
    moderators: Annotated[Names, Option("The columns of a meta-regression.")]
    formula: Annotated[str | None, Option("Its columns joined by +, * and :, as in dose * region.")]
    intercept: Annotated[bool, Option("Whether it has an intercept, or a mean a category.", True)]
    study: Annotated[Name, Option("The column of studies.")]
    outcome: Annotated[Name, Option("A column of outcomes to pool together.")]
    structure: Annotated[
        Structure, Option("The covariance of the outcomes' true effects.", "unstructured")
    ]
    arm: Annotated[Names, Option("The column of treatments, or for contrasts the two.")]
    reference: Annotated[
        Any, Option("The treatment to compare with: by default a control, else the most studied.")
    ]
    choices: Annotated[
        Mapping[str, Any] | None, Option("The values of each option that a multiverse tries.")
    ]
    sets: Annotated[Mapping[Any, Any] | None, Option("The sets of rows that it tries, by name.")]


# The keywords that the accessor's methods share.
class PoolKeywords(Layered, Roles, total=False):
    """Those of `pool`, `subgroups` and `regress`."""


class PoolByKeywords(Inference, Roles, total=False):
    """Those of `pool_by`."""


class MultivariateKeywords(Correlated, Roles, total=False):
    """Those of `multivariate`."""


class LevelAndRoles(Level, Roles, total=False):
    """Those of a model that is all but fixed."""


class DesignKeywords(Inference, Reading, Labelled, total=False):
    """Those of `network` and `diagnostic`, which compute their own effects."""


@dataclass(frozen=True)
class ModelKind:
    """A model: its words, its options, and those without which it has no meaning."""

    title: str
    shared: type
    further: tuple[str, ...] = ()
    methods: tuple[str, ...] = get_args(Method)
    # The effect options that it takes, if it does not take them all.
    effect_options: tuple[str, ...] | None = None
    needs: tuple[str, ...] = ()

    @property
    def options(self) -> list[str]:
        """The model options that it takes."""
        return [*fields_of(self.shared), *self.further]


ModelName: TypeAlias = Literal[
    "pool", "pool_by", "subgroups", "regress", "multivariate", "network", "diagnostic", "multiverse"
]
MODELS: dict[ModelName, ModelKind] = {
    "pool": ModelKind("a pooled effect", Layered, ("method", "multilevel")),
    "pool_by": ModelKind("pool_by", Inference, ("method", "keys")),
    "subgroups": ModelKind(
        "subgroups", Layered, ("method", "multilevel", "subgroups", "tau2"), needs=("subgroups",)
    ),
    "regress": ModelKind(
        "a meta-regression",
        Layered,
        ("method", "multilevel", "moderators", "formula", "intercept"),
        get_args(RegressionMethod),
    ),
    "multivariate": ModelKind(
        "a multivariate model",
        Correlated,
        ("method", "study", "outcome", "structure", "moderators"),
        get_args(Likelihood),
        needs=("study", "outcome"),
    ),
    "network": ModelKind(
        "a network",
        Inference,
        ("method", "study", "arm", "reference"),
        get_args(NetworkMethod),
        effect_options=("measure", "continuity"),
    ),
    "diagnostic": ModelKind(
        "the bivariate model of a test's accuracy", Inference, effect_options=()
    ),
    "multiverse": ModelKind("a multiverse", Level, ("choices", "sets")),
}
