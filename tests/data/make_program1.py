"""Write `format1/program.json`. Run it with pdes at commit cd33cf3.

`outputs` is a program written against that release. The tests run it again, as it is.
"""

import contextlib
import inspect
import io
import json
import re
from pathlib import Path

import pandas as pd

import pdes
from pdes._cli.main import main

DATASETS = Path(__file__).parents[2] / "datasets"


def command(*arguments):
    printed = io.StringIO()
    with (
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        main(list(map(str, arguments)))
    return printed.getvalue()


def results():
    stroke, bcg = pdes.datasets.load("stroke"), pdes.datasets.load("bcg")
    ratios = bcg.es.risk_ratio()
    fit, model = ratios.es.pool("dl", test="knha"), ratios.es.regress(["latitude"], cluster="year")
    return {
        **{n: getattr(stroke.es, n)(level=0.9) for n in ("hedges", "welch_e", "glass", "bonett")},
        "odds_ratio": bcg.es.odds_ratio(reverse=True, prefix="or_"),
        "comparable_ci": stroke.es.comparable_ci(),
        "fit": fit,
        "mh": ratios.es.pool("mh"),
        "multilevel": pdes.datasets.load("school_calendars").es.multilevel("district"),
        "subgroups": ratios.es.subgroups("allocation"),
        "regression": model,
        "predict": model.predict(bcg),
        "pool_by": ratios.es.pool_by("allocation", method="pm"),
        "cumulative": fit.cumulative("year"),
        "influence": fit.influence(),
        "egger": fit.egger(),
        "filled": fit.trim_and_fill(),
    }


def described(value):
    """Return the numbers of a table or a result, and the arguments of its methods, by name."""
    if isinstance(value, pd.DataFrame):
        return {
            name: column.astype(float).tolist()
            for name, column in value.select_dtypes("number").items()
        }
    found = {}
    for name in dir(value):
        own = None if name[0] == "_" or name == "statsmodels" else getattr(value, name)
        if inspect.isroutine(own):
            parameters = inspect.signature(own).parameters.values()
            placed = [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
            found[name] = {
                p.name: placed.index(p.name) if p.name in placed else None for p in parameters
            }
        elif isinstance(own, pd.DataFrame):
            found[name] = described(own)
        elif isinstance(own, int | float):
            found[name] = own
    return found


def outputs():
    found = {name: described(value) for name, value in results().items()}
    found |= {"accessor": described(pd.DataFrame().es), "pdes": described(pdes)}
    for name in ("analyze", "check", "compare"):
        found[f"{name} flags"] = dict.fromkeys(
            re.findall(r"--[a-z-]+[a-z]", command(name, "--help"))
        )
    for options in ("--sensitivity --bias", "--subgroups allocation", "--moderators latitude"):
        arguments = ["analyze", DATASETS / "bcg.csv", "--measure", "risk_ratio", "--json"]
        found[options] = json.loads(command(*arguments, *options.split()))
    return found


if __name__ == "__main__":
    (Path(__file__).parent / "format1" / "program.json").write_text(json.dumps(outputs()) + "\n")
