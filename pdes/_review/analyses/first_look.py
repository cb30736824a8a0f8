"""The mistakes that show without any table, so that a missing file does not hide them."""

from collections.abc import Iterator

from pdes._options.values import as_list
from pdes._review.analyses.settings import Layer
from pdes._review.expressions.parsing import parse
from pdes._review.plans.plan import Plan
from pdes._review.plans.schema import fields_under


def check_without_tables(plan: Plan) -> None:
    """Parse every expression, and check every number."""
    for place, keys in _layers(plan):
        texts = [((*place, "where"), text) for text in as_list(keys.get("where"))]
        texts += [((*place, "derive", n), text) for n, text in (keys.get("derive") or {}).items()]
        for at, text in ((at, text) for at, text in texts if isinstance(text, str)):
            with plan.mistakes.at(at):
                parse(text)
        for section in ("effects", "model", "forest"):
            for name, value in (keys.get(section) or {}).items():
                with plan.mistakes.at((*place, section, name)):
                    if isinstance(value, int | float):
                        fields_under(section)[name].check(value)


def _layers(plan: Plan) -> Iterator[Layer]:
    tables, analyses = plan.data.get("tables") or {}, plan.data.get("analyses") or []
    found: list[Layer] = [(("tables", name), keys) for name, keys in tables.items()]
    found += [(("defaults",), plan.data.get("defaults") or {})]
    found += [(("analyses", at), keys) for at, keys in enumerate(analyses)]
    for place, keys in ((place, keys) for place, keys in found if keys):
        yield place, keys
        variants = (keys.get("sensitivity") or {}).items()
        yield from (((*place, "sensitivity", name), own) for name, own in variants if own)
