"""How a table's rows depend on each other."""

from collections.abc import Hashable
from dataclasses import dataclass

from pdes._advice import option
from pdes._arrays import Integers
from pdes._columns.problems import InputError
from pdes._models.studies import Studies, sorted_codes
from pdes._pooling.inference import Model
from pdes._pooling.robust import Sandwich


@dataclass(frozen=True)
class Dependence:
    """The columns that group rows: for robust errors, and for variances of their own."""

    cluster: Hashable | None = None
    nested: tuple[Hashable, ...] = ()
    # Robust errors that were stored without their clusters.
    sandwich: Sandwich | None = None

    @property
    def modelled(self) -> bool:
        """Whether the covariance of the effects is more than a diagonal."""
        return bool(self.nested)

    @property
    def robust(self) -> bool:
        """Whether the errors are cluster-robust."""
        return self.cluster is not None or self.sandwich is not None

    @property
    def columns(self) -> dict[Hashable, str]:
        """Each column, with the option that names it."""
        robust = {} if self.cluster is None else {self.cluster: "cluster"}
        return dict.fromkeys(self.nested, "nested") | robust

    def __bool__(self) -> bool:
        return self.modelled or self.robust

    def check(self, model: Model) -> None:
        """Refuse a model that has no meaning for such rows."""
        if self.cluster is not None and (model.on_counts or model.test != "z"):
            raise ValueError(
                f"{option('cluster')} has its own t test, so it goes with neither "
                f"{option('test', 'knha')} nor {option('method', 'mh')}."
            )
        if self.nested and (model.method, model.test, self.cluster) != ("reml", "z", None):
            raise ValueError(f"{option('nested')} is fitted by REML, with a z test.")

    def complete(self, studies: Studies) -> Studies:
        """Return the studies that have a value in every column."""
        for name, argument in self.columns.items():
            studies = studies.grouped(name, argument)[0]
        return studies


def clusters_of(studies: Studies, name: Hashable) -> Integers:
    """Number the pooled rows' clusters from 0."""
    codes, values = sorted_codes(studies.column(name, "cluster"))
    if len(values) < 2:
        raise InputError(f"Column {name!r} has one cluster, and at least two are needed.")
    return codes
