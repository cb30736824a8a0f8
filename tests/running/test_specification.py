"""Keywords, flags and plain data are one specification, and give one result."""

import inspect
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes._accessor import Accessor
from pdes._cli.arguments import parser
from pdes._cli.flags import specification_of
from pdes._options.fields import fields_of
from pdes._options.model import MODELS, ModelOptions
from pdes._running.run import run
from pdes._specification import SECTIONS, Specification, fields_in
from tests.reference import STROKE, assert_close, bcg, stroke

SCHOOLS = pdes.datasets.load("school_calendars")
DISTRICTS = SCHOOLS["district"].unique()
ALIKE = pd.DataFrame(0.2, DISTRICTS, DISTRICTS).mask(DISTRICTS[:, None] == DISTRICTS, 1.0)
BY_YEAR = bcg().set_index(["study", "year"])


def result_of(table, specification):
    return run(table, specification).to_data()


def test_one_specification_runs_from_the_sheet_to_the_number():
    fit = result_of(stroke(), Specification(effects={"measure": "hedges"}))
    assert_close(fit["estimate"], STROKE["estimate"])


def test_flags_and_keywords_give_the_same_result():
    flags = "analyze - --measure risk_ratio --reverse --level 0.9 --subgroups allocation "
    flags += "--test knha --tau2 shared --where allocation!=alternate --sensitivity"
    by_flags = result_of(bcg(), specification_of(parser().parse_args(flags.split()), bcg()))
    effects = bcg().query("allocation != 'alternate'").es.risk_ratio(reverse=True, level=0.9)
    groups = effects.es.subgroups("allocation", test="knha", tau2="shared", level=0.9)
    assert by_flags == groups.to_dict(include=["leave_one_out", "influence"])


@pytest.mark.parametrize(
    ("table", "specification"),
    [
        (
            bcg(),
            Specification(
                rows={"where": ["allocation!=alternate"], "by": "allocation"},
                roles={"label": "study"},
                effects={"measure": "risk_ratio", "reverse": {"allocation": ["random"]}},
                model={"method": "dl", "level": 0.9},
                include={"leave_one_out": {}, "absolute": {"risk": 0.1}},
                forest={"xlim": (0.1, 2), "also": ["mh"]},
            ),
        ),
        (
            SCHOOLS.set_axis(pd.MultiIndex.from_product([SCHOOLS.columns, [""]]), axis=1),
            Specification("regress", model={"moderators": [("year", "")]}),
        ),
        (
            BY_YEAR,
            Specification("multiverse", model={"sets": {"north": BY_YEAR["latitude"] > 30}}),
        ),
        (SCHOOLS, Specification("pool", model={"related": {"district": ALIKE}})),
        (
            SCHOOLS,
            Specification(
                "regress",
                model={"formula": "year", "covariance": SCHOOLS.es.covariance("district", rho=0.3)},
            ),
        ),
        (
            pdes.datasets.load("smoking"),
            Specification("network", effects={"measure": "risk_ratio"}),
        ),
        (
            bcg(),
            Specification(
                "multiverse",
                model={
                    "choices": {"cluster": [None, "year"], "test": ["z"]},
                    "sets": {"late": (bcg()["year"] > 1960)[::-1]},
                },
            ),
        ),
        (
            bcg(),
            Specification(
                "multiverse",
                model={"choices": {"method": ["dl", "pm"]}, "sets": {"late": bcg()["year"] > 1960}},
            ),
        ),
    ],
)
def test_it_is_written_to_plain_data_and_read_back(table, specification):
    data = json.loads(json.dumps(specification.to_data(), allow_nan=False))
    again = Specification.from_data(data)
    assert again.to_data() == data
    assert result_of(table, again) == result_of(table, specification)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"modle": {}}, "Did you mean 'model'"),
        ({"model": {"tset": "z"}}, "Did you mean 'test'"),
        ({"model": {"test": "knah"}}, "'knha'"),
        ({"model": {"level": 95}}, "between 0 and 1"),
        ({"model": "reml"}, "must map options"),
        ({"roles": {"guess": "no"}}, "True or False"),
        ({"include": ["bays"]}, "Did you mean 'bayes'"),
        ({"include": ["absolute"]}, "give its risk"),
        ({"kind": "regress", "include": ["bayes"]}, "has no bayes"),
        ({"kind": "regress", "model": {"method": "mh"}}, "not one of"),
        ({"kind": "diagnostic", "effects": {"continuity": 1}}, "would not be used"),
    ],
)
def test_a_mistake_is_named(data, words):
    with pytest.raises(ValueError, match=words):
        Specification.from_data(data)


@pytest.mark.parametrize("section", SECTIONS)
def test_every_field_has_a_line_of_help_and_accepts_its_default(section):
    for field in fields_in(section).values():
        assert field.help.endswith(".")
        assert "\n" not in field.help
        field.check(field.default)


def other_than_default(field):
    if field.choices:
        return next(word for word in field.choices if word != field.default)
    return not field.default if field.plain_type is bool else "anything"


@pytest.mark.parametrize("kind", MODELS)
def test_every_model_refuses_every_option_that_is_not_its_own(kind):
    foreign = [
        field for name, field in fields_of(ModelOptions).items() if name not in MODELS[kind].options
    ]
    assert foreign
    for field in foreign:
        with pytest.raises(pdes.InputError, match=f"{field.name}= would not be used"):
            Specification.of(kind, {field.name: other_than_default(field)})


@pytest.mark.parametrize(
    "call",
    [
        lambda: bcg().es.risk_ratio().es.subgroups("allocation", method="mh", tau2="shared"),
        lambda: bcg().es.risk_ratio().es.pool_by("allocation", cluster="study"),
        lambda: bcg().es.diagnostic(prefix="x_"),
        lambda: pdes.datasets.load("smoking").es.network(study="study", label="treatment"),
        lambda: pd.DataFrame(
            {"study": [1, 1], "arm": ["a", "b"], "mean": [1, 2], "sd": 1, "n": 9}
        ).es.network(continuity=1),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(call):
    with pytest.raises(pdes.InputError, match="would not be used"):
        call()


def test_an_unknown_keyword_is_still_a_type_error():
    with pytest.raises(TypeError, match="no option 'reverse'"):
        bcg().es.risk_ratio().es.pool(reverse=True)


def test_a_network_of_contrasts_uses_its_continuity():
    pair = {"study": 1, "arm1": "a", "arm2": "b", "n1": 10, "events2": 4, "n2": 10}
    network = pd.DataFrame([pair | {"events1": 0}]).es.network(continuity=1, reference="b")
    assert_close(np.exp(network.league().loc["a", "b"]), (1 / 11) / (5 / 7))


def test_a_later_edit_of_an_argument_does_not_reach_the_result():
    levels, named = ["district"], {"effect": "effect", "variance": "variance"}
    fit = SCHOOLS.es.pool(nested=levels, columns=named)
    before = fit.to_dict()
    levels[0], named["effect"] = "year", "year"
    assert pickle.loads(pickle.dumps(fit)).to_dict() == before


@pytest.mark.parametrize("name", [name for name in dir(Accessor) if name[0] != "_"])
def test_a_signature_shows_each_keyword_and_guess_beside_columns(name):
    keywords = inspect.signature(getattr(Accessor, name)).parameters
    assert ("guess" in keywords) == ("columns" in keywords)
    assert ("options" in keywords) == (name == "effects")
