"""Write `format2/`. Run it with pdes at commit 820a715 and the oldest dependencies that it allows.

The tests import `outputs` and `read_back`, to ask of a later pdes what was asked of that one.
"""

import contextlib
import gzip
import inspect
import json
import pickle
import re
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook

import pdes

DATA = Path(__file__).parent
FOLDER = DATA / "format2"

MODERATORS = pd.DataFrame(
    {
        "latitude": [20, 50],
        "year": [1960, 1990],
        "allocation": ["random", "alternate"],
        "weeks": [0, 3],
        "setting": ["group", "indiv"],
    }
)
# How each method is called, where a result has it.
CALLS = {
    "to_frame": {},
    "leave_one_out": {},
    "influence": {},
    "blup": {},
    "components_ci": {},
    "cumulative": {},
    "asymmetry": {},
    "trim_and_fill": {},
    "absolute": {"risk": 0.1},
    "predict": {"frame": MODERATORS},
    "league": {},
    "ranking": {"lower_is_better": True},
    "split": {},
    "likelihood_ratios": {},
    "probability_above": {"value": -0.5},
}
# The results that are also stored as reports, and how each is computed again from its report.
REPORTS = {
    "knha": lambda table: table.es.pool("pm", test="knha"),
    "mh": lambda table: table.es.pool("mh", columns={"events1": "ill"}),
    "freeman_tukey": lambda table: table.es.pool(),
    "prefix": lambda table: table.es.pool("dl", prefix="md_"),
    "converted": lambda table: table.es.pool(),
    "nested": lambda table: table.es.pool(nested="district"),
    "network_of_counts": lambda table: table.es.network(),
    "diagnostic": lambda table: table.es.diagnostic(),
}


def metadat(name):
    return pd.read_csv(DATA / "metadat" / f"{name}.csv")


def risk_ratios():
    bcg = pdes.datasets.load("bcg").rename(columns={"events1": "ill"})
    bcg["flip"] = bcg["year"] < 1950
    return bcg.es.risk_ratio(columns={"events1": "ill"}, reverse="flip")


def independent_fits():
    stroke, ratios = pdes.datasets.load("stroke"), risk_ratios()
    gaps = stroke.copy()
    gaps.loc[8, "sd1"], gaps.loc[2, "sd2"] = None, -1
    rare = metadat("nielweise2007").head(7)
    rare.loc[6, ["ai", "ci"]] = 0
    odds, cases = rare.es.odds_ratio(), metadat("pritz1997").head(8)
    mixed = pd.concat([stroke.head(4), pdes.datasets.load("bcg").head(3)], ignore_index=True)
    hazards = metadat("hackshaw1998").head(6)[["or", "or.lb", "or.ub"]]
    hazards.columns = ["HR", "lower", "upper"]
    repeated = stroke.assign(study=list("AABBCDEEF")).es.hedges()
    differences = stroke.es.mean_difference(prefix="md_")
    return {
        "reml": stroke.es.hedges().es.pool(),
        "common": ratios.set_index("study").es.pool("common", level=0.9),
        "knha": stroke.es.hedges(ci="r_star", level=0.9).es.pool("pm", test="knha"),
        "mh": ratios.es.pool("mh"),
        "mh_random": odds.es.pool("mh_random"),
        "one_stage_of_rates": metadat("hart1999").es.rate_ratio().es.pool("one_stage"),
        "peto": odds.es.pool("peto"),
        "one_stage_of_g": stroke.head(4).es.hedges().es.pool("one_stage"),
        "one_stage_of_counts": odds.es.pool("one_stage"),
        "freeman_tukey": cases.es.proportion(scale="freeman_tukey").es.pool(),
        "logit": cases.es.proportion().es.pool("ml", test="t"),
        "correlation": pdes.datasets.load("adherence").head(6).es.correlation().es.pool("sj"),
        "reported": hazards.es.effects().es.pool("he", test="knha_bounded"),
        "given": metadat("raudenbush1985").es.pool(),
        "named": hazards.assign(yi=0, vi=1).es.pool(columns={"effect": "lower", "se": "upper"}),
        "prefix": differences.es.pool("dl", prefix="md_"),
        "converted": mixed.es.effects("hedges", convert=True).es.pool(),
        "rows_left_out": gaps.es.hedges(errors="coerce").es.pool(),
        "one_study": stroke.head(1).es.hedges().es.pool(),
        "repeated_studies": repeated.es.pool(),
        "aggregated": repeated.es.aggregate("study", rho=0.5).es.pool(),
        "filled": ratios.es.pool().trim_and_fill(side="right"),
    }


def dependent_fits():
    schools = pdes.datasets.load("school_calendars").groupby("district").head(3).head(15)
    schools["kind"] = list("pqrs" * 4)[:15]
    distance = abs(np.arange(4)[:, None] - np.arange(4))
    kinship = pd.DataFrame(0.6**distance, index=list("pqrs"), columns=list("pqrs"))
    matrix = schools.es.covariance("district", rho=0.4)
    gums = metadat("berkey1998").drop(columns=["v1i", "v2i"])
    errors = gums.es.covariance("trial", rho=0.3)
    return {
        "cluster": schools.es.pool(cluster="district"),
        "nested": schools.es.pool(nested="district"),
        "multilevel": schools.es.multilevel("district"),
        "crossed": schools.es.pool("ml", nested="district", crossed="kind"),
        "related": schools.es.pool(related={"kind": kinship}),
        "rho": schools.es.pool(nested="district", rho=0.5, cluster="district"),
        "sparse_covariance": schools.es.pool(nested="district", covariance=matrix),
        "dense_covariance": schools.es.pool("common", covariance=matrix.toarray()),
        "nested_subgroups": schools.es.subgroups("kind", nested="district", tau2="shared"),
        "nested_regression": schools.es.regress("year", nested="district", cluster="district"),
        "multivariate": gums.es.multivariate("trial", "outcome", rho=0.4),
        "multivariate_with_slopes": gums.es.multivariate(
            "trial", "outcome", structure="compound", covariance=errors, moderators="year"
        ),
    }


def moderated_fits():
    ratios, teachers = risk_ratios(), metadat("raudenbush1985")
    shared = ratios.es.subgroups("allocation", tau2="shared")
    categories = ratios.es.regress(["latitude", "allocation"], test="knha")
    robust = ratios.es.regress("latitude", cluster="year")
    return {
        "separate_subgroups": ratios.es.subgroups("allocation"),
        "mh_subgroups": ratios.es.subgroups("flip", method="mh"),
        "shared_subgroups": shared,
        "clustered_subgroups": ratios.es.subgroups("allocation", cluster="year"),
        "one_shared_group": shared["random"],
        "formula": teachers.es.regress(formula="weeks * setting", method="ml"),
        "categories": categories,
        "no_intercept": ratios.es.regress("allocation", intercept=False),
        "robust_regression": robust,
        "joint_test": categories.test("allocation"),
        "robust_joint_test": robust.test("latitude"),
    }


def other_results():
    bcg, fit = pdes.datasets.load("bcg"), risk_ratios().es.pool()
    contrasts = metadat("linde2016").head(30)
    contrasts.columns = ["study", "effect", "se", "arm1", "arm2"]
    smoking, accuracy = pdes.datasets.load("smoking"), metadat("kearon1998").head(9)
    accuracy.loc[8, "tp"] = None
    return {
        "network_of_counts": smoking.es.network(),
        "network_of_means": metadat("senn2013").es.network(measure="mean_difference", method="dl"),
        "network_of_contrasts": contrasts.es.network(method="common", level=0.9),
        "diagnostic": accuracy.es.diagnostic(),
        "multiverse": bcg.es.multiverse(
            {"late": bcg["year"] > 1960}, method=["dl", "mh"], test=["z", "knha"]
        ),
        "asymmetry": fit.asymmetry(),
        "egger": fit.egger(),
        "begg": fit.begg(),
        "pet_peese": fit.pet_peese(),
        "selection": metadat("raudenbush1985").es.pool().selection((0.05, 0.5)),
        "bayes": fit.bayes(),
        "bayes_with_prior": fit.bayes(tau_scale=1, prior_mean=-0.2, prior_sd=1),
        "absolute": fit.absolute(0.05),
    }


def upgraded_results():
    """Results of format 1, which keep marks of it when they are stored again."""
    results = pickle.loads(gzip.decompress((DATA / "format1" / "results.pickle.gz").read_bytes()))
    return {f"format1_{name}": result for name, result in results.items()}


def read_back(path):
    """Return the result that a stored report's rows give."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return REPORTS[path.stem](pdes.read(path, "Studies" if path.suffix == ".xlsx" else None))


def attributes(result):
    """Return a result's summary and its public attributes, and a mapping's groups."""
    names = [name for name in dir(result) if name[0] != "_" and name != "statsmodels"]
    values = {name: getattr(result, name) for name in names}
    values = {name: value for name, value in values.items() if not inspect.ismethod(value)}
    if isinstance(result, Mapping):
        values["groups"] = list(result.items())
    return values | {"repr": repr(result).splitlines()}


def workbook(result):
    """Return the cells of a result's workbook, by sheet and heading, without version numbers."""
    with tempfile.TemporaryDirectory() as folder:
        result.report(path := Path(folder, "report.xlsx"))
        with CalamineWorkbook.from_path(str(path)) as book:
            sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}

    def unversioned(cell):
        return re.sub(r"The analysis used pdes .*", "", cell) if isinstance(cell, str) else cell

    return {
        name: {
            heading: list(map(unversioned, cells)) for heading, *cells in zip(*rows, strict=True)
        }
        for name, rows in sheets.items()
    }


def plain(value):
    """Return a value in the types of JSON."""
    if hasattr(type(value), "report"):
        return plain(attributes(value))
    if isinstance(value, pd.DataFrame):
        return plain({"index": list(value.index), "columns": value.to_dict("list")})
    if isinstance(value, pd.Series):
        return plain({"index": list(value.index), "values": list(value)})
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if pd.isna(value):
        return None
    value = value.item() if isinstance(value, np.generic) else value
    return float(f"{value:.10g}") if isinstance(value, float) else value


def outputs(result, methods):
    """Return all that a result gives, but for the methods that it lacks or refuses."""
    values = attributes(result) | {"workbook": workbook(result)}
    for name in methods:
        if hasattr(result, name):
            with contextlib.suppress(pdes.InputError):
                values[name] = getattr(result, name)(**CALLS[name])
    if callable(getattr(result, "test", None)):
        with contextlib.suppress(pdes.InputError):
            values["test"] = result.test(result.coefficients.index[-1])
    return plain(values)


def quick_methods(result):
    """Return the methods to call. A model with several variances is slow to refit."""
    if len(getattr(result, "components", ())) < 2:
        return list(CALLS)
    slow = ["influence", "cumulative"]
    if result.k > 20:
        slow += ["leave_one_out", "components_ci"]
    return [name for name in CALLS if name not in slow]


def has_plot(result):
    try:
        return bool(result.plot().axes)
    except pdes.InputError:
        return False


def write():
    results = independent_fits() | dependent_fits() | moderated_fits() | other_results()
    results |= upgraded_results()
    FOLDER.mkdir(exist_ok=True)
    expected = {
        "results": {
            name: outputs(result, quick_methods(result)) for name, result in results.items()
        },
        "plots": [name for name, result in results.items() if has_plot(result)],
        "reports": {},
    }
    for name in REPORTS:
        for path in (FOLDER / f"{name}.csv", FOLDER / f"{name}.xlsx"):
            results[name].report(path)
            expected["reports"][path.name] = outputs(read_back(path), ["to_frame"])
    # Each result is a pickle of its own, so one that does not open leaves the others to be tested.
    pickles = {name: pickle.dumps(result) for name, result in results.items()}
    (FOLDER / "results.pickle.gz").write_bytes(gzip.compress(pickle.dumps(pickles), mtime=0))
    (FOLDER / "outputs.json.gz").write_bytes(gzip.compress(json.dumps(expected).encode(), mtime=0))


if __name__ == "__main__":
    write()
