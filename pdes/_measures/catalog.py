"""Every measure, and the lists that follow from their records."""

from pdes._measures import forms
from pdes._measures.measure import Measure
from pdes._measures.records import compared, counts, means, repeated, reported

MEASURES: dict[str, Measure] = {
    measure.name: measure
    for module in (means, repeated, counts, reported, compared)
    for measure in module.RECORDS
}


def measures_of(method: str) -> list[Measure]:
    """Return the measures that an effect method gives, its default first."""
    return [measure for measure in MEASURES.values() if measure.method == method]


# Each effect method, with the measure that it gives by default.
METHODS: dict[str, Measure] = {
    measure.method: measures_of(measure.method)[0]
    for measure in MEASURES.values()
    if measure.method
}
# Stands for "the table has its effects already".
GIVEN = reported.GIVEN_EFFECT.method

FORMS = (*forms.SHARED, *(form for measure in MEASURES.values() for form in measure.forms))
KNOWN_ROLES = (*dict.fromkeys(role for form in FORMS for role in form.roles), "design")
