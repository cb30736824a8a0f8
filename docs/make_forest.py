"""Draw the forest plot that the README and the docs show."""

from pathlib import Path

import pdes

fit = pdes.datasets.load("stroke").es.hedges().es.pool()
figure = fit.forest(data_columns=["n1", "n2"], favours=("Shorter stay", "Longer stay"))
figure.savefig(Path(__file__).with_name("forest.png"), dpi=120)
