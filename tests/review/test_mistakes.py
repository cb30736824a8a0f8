import copy
import json
import shutil
import tomllib

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdes
from pdes._review.plans.plan import load
from pdes._review.plans.schema import plan_schema
from tests.reference import assert_close, bcg, noted
from tests.review.helpers import EXAMPLE, mistakes, reviewed

TEXT = EXAMPLE.read_text("utf-8")
SCHEMA = jsonschema.Draft7Validator(plan_schema())


@pytest.fixture
def plan(tmp_path):
    return shutil.copytree(EXAMPLE.parent, tmp_path / "review") / "review.toml"


def test_all_mistakes_are_told_at_once_with_their_lines(plan, monkeypatch):
    monkeypatch.setattr("pdes._review.running.fitted", None)
    slips = {
        "derive =": ("derrive =", "tables.results.derrive", "'derive'"),
        '"knha"': ('"kna"', "defaults.model.test", "'knha'"),
        '["Programme"]': ('["Program"]', 'analyses["Days off work"].subgroups', "'Programme'"),
        '["Year"]': ('["Yaer"]', 'analyses["Days off work"].moderators', "'Year'"),
        "Total >=": (
            "Totl >=",
            'analyses["Days off work"].sensitivity."Larger trials".where',
            "'Total'",
        ),
        '"SD usual"': ('"SD usal"', 'analyses["Days off work"].columns.sd2', "'SD usual'"),
        "nonevents2 =": (
            "nonevent2 =",
            'analyses["Any day off work"].columns.nonevent2',
            "'nonevents2'",
        ),
    }
    text = TEXT
    for right, (wrong, *_) in slips.items():
        text = text.replace(right, wrong)
    plan.write_text(text)
    with pytest.raises(pdes.InputError, match="has 7 mistakes") as caught:
        pdes.run(plan)
    problems = caught.value.problems.set_index("column")
    for wrong, place, meant in slips.values():
        assert f"Did you mean {meant}?" in problems.loc[place, "rule"]
        assert wrong in text.split("\n")[problems.loc[place, "row"] - 1]


@pytest.mark.parametrize(
    ("analysis", "place", "words"),
    [
        ({"where": "allocation in ['random', 'alternat']"}, ".where", "Did you mean 'alternate'?"),
        ({"where": "not allocation != 'Random'"}, ".where", "Did you mean 'random'?"),
        ({"where": "year == 1066"}, ".where", "No row has 1066"),
        ({"where": "allocation == random"}, ".where", "needs quotes"),
        ({"where": "allocation = 'random'"}, ".where", "write =="),
        ({"where": "'allocation' != 'random'"}, ".where", "backticks"),
        ({"where": "not missing('year')"}, ".where", "backticks"),
        ({"where": "latitude == 13 or 1"}, ".where", "a value, and no test"),
        ({"effects": {"reverse": "allocation != 'randon'"}}, ".effects.reverse", "'random'"),
        ({"derive": {"x": "if_else(allocation == 'Random', 1, 0)"}}, ".derive.x", "'random'"),
        ({"forest": {"xlim": [2, 1]}}, ".forest.xlim", "left end"),
        ({"revman": True}, ".revman", "not a RevMan export"),
        ({"where": "year"}, ".where", "must be true or false"),
        ({"effects": {"reverse": "allocation == 'x'"}}, ".effects.reverse", "No row has 'x'"),
        ({"effects": {"measure": "?"}}, ".effects.measure", 'still "?"'),
        ({"effects": {"measure": "hedges"}}, "", "mean1"),
        ({"effects": {"measure": "risk_ratio", "ci": "normal"}}, "", "cannot be used"),
        ({"effects": {"guess": True}}, ".effects.guess", "no option 'guess'"),
        ({"test": "knha"}, ".test", "belongs in model"),
        ({"output": "x.html"}, ".output", "no key 'output'"),
        ({"model": {"level": 95}}, ".model.level", "between 0 and 1"),
        ({"model": {"tau2": "shared"}}, "", "would not be used"),
        ({"model": {"method": "dl", "nested": "allocation"}}, "", "model.method"),
        ({"model": {"formula": "__import__('os')"}}, ".model.formula", "not a column"),
        ({"include": ["leave_on_out"]}, ".include[1]", "'leave_one_out'"),
        ({"include": [{"cumulative": {"order": "yaer"}}]}, ".include", "'year'"),
        ({"forest": {"sort": "yaer"}}, ".forest.sort", "'year'"),
        ({"table": "tt"}, ".table", "Did you mean 't'?"),
        ({"each": 3}, ".each", "must be text"),
        ({"sensitivity": {"main": {}}}, ".sensitivity.main", "another name"),
    ],
)
def test_a_mistake_has_its_place(analysis, place, words):
    found = mistakes(analysis)
    assert list(found) == [f'analyses["A"]{place}']
    assert words in found[f'analyses["A"]{place}']


def test_to_leave_out_a_value_that_no_row_has_is_only_noted():
    review = reviewed({"where": "study not in ['Aronson 1948', 'Aronsen 1984']"})
    assert review["A"].k == 12
    assert noted(review, "No row has 'Aronsen 1984' in column 'study'. Did you mean")


def test_a_frame_that_the_plan_does_not_use_is_a_mistake():
    with pytest.raises(pdes.InputError, match=r"tables= has 'result'.*Did you mean 'results'"):
        pdes.run(EXAMPLE, tables={"result": bcg()})


@pytest.mark.parametrize(
    "name", ["https://example.org/a.csv", "s3://b/a.csv", r"\\host\a.csv", "-", "."]
)
def test_only_ordinary_files_are_read(name):
    plan = {"tables": {"t": {"file": name}}, "analyses": [{"name": "A"}]}
    with pytest.raises(pdes.InputError, match=r"is an address|does not exist|not an ordinary file"):
        pdes.run(plan)


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        ("# Gibson’s\n" + TEXT).encode("cp1252"),
        TEXT.replace('= "', "=\xa0“").replace('"\n', "”\n").encode(),
    ],
    ids=["marked", "wide", "ansi", "curly"],
)
def test_a_plan_from_any_editor_runs(plan, saved):
    plan.write_bytes(saved)
    assert_close(pdes.run(plan).to_frame()["se"], pdes.run(EXAMPLE).to_frame()["se"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[tables.t]\nfile = "C:\\Users\\a.csv"', "write / for each backslash"),
        ("title = My review", "Text needs quotes"),
        ("[analyses]\nname = 'A'", "double brackets"),
        ("format = 2", "Upgrade pdes"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested more than 50"),
        ("a" + ".a" * 100_000 + " = 1", "nested more than 50"),
        ("#" * 1_000_001, "1,000,000 bytes"),
        ("[[analyses]]\n" * 10_001, "limit is 10,000"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_names_its_cause(plan, text, words):
    plan.write_text(text)
    with pytest.raises(pdes.InputError, match=words):
        pdes.run(plan)


def test_too_many_fits_are_refused_before_any(monkeypatch):
    monkeypatch.setattr("pdes._review.running.fitted", None)
    with pytest.raises(pdes.InputError, match="more than 10,000 fits"):
        reviewed({"each": "id"}, bcg().iloc[[0] * 10_001].assign(id=range(10_001)))


def test_the_published_schema_is_current_and_takes_the_example():
    published = json.loads((EXAMPLE.parents[2] / "docs" / "plan.schema.json").read_text("utf-8"))
    assert published == plan_schema()
    SCHEMA.check_schema(published)
    SCHEMA.validate(tomllib.loads(TEXT))


def places_in(value, place=()):
    keys = value if isinstance(value, dict) else range(len(value) if isinstance(value, list) else 0)
    return [
        found for key in keys for found in [(*place, key), *places_in(value[key], (*place, key))]
    ]


DATA = tomllib.loads(TEXT)
ODD = [0, -1.5, True, "", "x", [], {}, ["x"], [1], [[]], [{}], {"x": 1}, {"x": []}]


@settings(max_examples=150)
@given(st.sampled_from(places_in(DATA)), st.sampled_from(ODD))
def test_any_wrong_value_is_a_mistake_that_the_schema_sees_too(place, value):
    plan = part = copy.deepcopy(DATA)
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    if plan["analyses"] != []:
        assert load(plan).mistakes.within(()) != SCHEMA.is_valid(plan)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(EXAMPLE.parent)
        patch.setattr("pdes._review.running.fitted", lambda jobs, listener: [])
        try:
            pdes.run(plan)
        except pdes.InputError:
            return
    assert SCHEMA.is_valid(plan)


def test_a_missing_table_hides_no_mistake_that_needs_none():
    found = mistakes({"table": "x", "where": "year >", "model": {"level": 95}})
    assert {place.rpartition(".")[2] for place in found} == {"table", "where", "level"}
