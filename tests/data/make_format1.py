"""Write `format1/`. Run it with pdes at commit cd33cf3 and the oldest pandas that pdes allows."""

import gzip
import json
import pickle
from pathlib import Path

import pandas as pd

import pdes

FOLDER = Path(__file__).parent / "format1"

stroke, bcg = pdes.datasets.load("stroke"), pdes.datasets.load("bcg")
stroke.loc[8, "sd1"] = None
bcg = bcg.rename(columns={"events1": "ill"}).assign(flip=bcg["year"] < 1950)
ratios = bcg.es.risk_ratio(columns={"events1": "ill"}, reverse="flip")
results = {
    "fit": stroke.es.hedges(ci="r_star", level=0.9).es.pool("pm", test="knha"),
    "mantel_haenszel": ratios.es.pool("mh"),
    "robust": ratios.es.pool(cluster="year"),
    "filled": ratios.es.pool().trim_and_fill(side="right"),
    "multilevel": pdes.datasets.load("school_calendars").es.multilevel("district"),
    "subgroups": ratios.es.subgroups("allocation"),
    "regression": ratios.es.regress(["latitude", "allocation"], test="knha"),
    "robust_regression": ratios.es.regress("latitude", cluster="year"),
    "egger": ratios.es.pool().egger(),
}


def numbers(result):
    """Every public number of a result, and of the tables that it gives."""
    found = {}
    for name in dir(result):
        value = None if name[0] == "_" or name == "statsmodels" else getattr(result, name)
        if name in ("leave_one_out", "to_frame"):
            value = value()
        if name == "predict":
            value = value(bcg)
        if isinstance(value, pd.DataFrame) and "estimate" in value:
            value = value["estimate"]
        if isinstance(value, pd.Series):
            found[name] = value.tolist()
        elif isinstance(value, int | float) or name == "tau2_ci":
            found[name] = value
    return found


if __name__ == "__main__":
    expected = {name: numbers(result) for name, result in results.items()}
    (FOLDER / "numbers.json").write_text(json.dumps(expected) + "\n")
    (FOLDER / "results.pickle.gz").write_bytes(gzip.compress(pickle.dumps(results), mtime=0))
    for suffix in ("csv", "xlsx"):
        for name in ("fit", "mantel_haenszel"):
            results[name].report(FOLDER / f"{name}.{suffix}")
