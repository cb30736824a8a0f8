"""Short ways to run a plan."""

from pathlib import Path

import pytest

import pdes
from tests.reference import bcg

EXAMPLE = Path(__file__).parents[2] / "datasets" / "asthma" / "review.toml"
RATIO = {"measure": "risk_ratio"}


def reviewed(analysis=None, frame=None, table=None, **top):
    """Run one analysis, named A, of a table t: by default, the BCG trials."""
    plan = {"tables": {"t": table or {}}, "analyses": [{"name": "A", **(analysis or {})}], **top}
    return pdes.run(plan, tables={"t": bcg() if frame is None else frame})


def mistakes(*arguments, **options):
    """Return each mistake's words, by its place."""
    with pytest.raises(pdes.InputError) as caught:
        reviewed(*arguments, **options)
    return dict(caught.value.problems[["column", "rule"]].to_numpy().tolist())


def failing(*arguments, **options):
    with pytest.warns(UserWarning, match="could not be run"):
        return reviewed(*arguments, **options)
