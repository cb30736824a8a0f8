"""The differences that `comparable_ci` gives. They have no effect method of their own."""

from pdes._effects import comparable
from pdes._measures import families, forms
from pdes._measures.measure import Measure
from pdes._measures.scales import DIFFERENCE, Scale
from pdes._options.values import Kind

_OF_A_SIDE = (
    *("estimate", "comparable_low", "comparable_high"),
    *("conventional_low", "conventional_high", "excludes_null"),
)
_COLUMNS = (
    *(stem + side for side in "12" for stem in _OF_A_SIDE),
    *("correction", "equivalent_level", "critical_value", "alpha", "p_value", "separated"),
    *("direction", "dof", "power", "type3_error", "corrected_power"),
)


def _compared(kind: Kind, noun: str, long_form: forms.Form, scale: Scale | None = None) -> Measure:
    return Measure(
        name=f"compared_{kind}s",
        method="",
        family=families.COMPARISON,
        forms=(long_form,),
        formula=comparable.compare,
        scale=scale or Scale(f"{kind}_difference", f"difference of {noun}", "Difference"),
        description=f"the difference of two {noun}",
        extra_columns=_COLUMNS,
        interval="t" if kind == "mean" else "normal",
    )


COMPARED: dict[Kind, Measure] = {
    "mean": _compared("mean", "means", forms.ONE_MEAN, DIFFERENCE),
    "proportion": _compared("proportion", "proportions", forms.ONE_COUNT),
    "correlation": _compared("correlation", "Fisher's z", forms.ONE_CORRELATION),
    "effect": _compared("effect", "effects", forms.EFFECTS),
}
RECORDS = list(COMPARED.values())
