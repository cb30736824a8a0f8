"""Morris (2008), Organizational Research Methods 11:364, Table 5."""

import pandas as pd

import pdes  # noqa: F401
from tests.reference import assert_close

TRAINING = pd.DataFrame(
    [
        (20, 30.6, 15.0, 38.5, 11.6, 20, 23.1, 13.8, 19.7, 14.8, 0.47),
        (50, 23.5, 3.1, 26.8, 4.1, 42, 24.9, 4.1, 25.3, 3.3, 0.64),
        (9, 0.5, 0.1, 0.7, 0.1, 9, 0.6, 0.2, 0.6, 0.2, 0.77),
        (10, 53.4, 14.5, 75.9, 4.4, 11, 55.7, 17.3, 60.7, 17.9, 0.89),
        (14, 35.6, 4.7, 36.0, 4.6, 14, 34.8, 3.1, 33.4, 6.9, 0.44),
    ],
    columns=[
        *(s + g for g in "12" for s in ("n", "mean_pre", "sd_pre", "mean_post", "sd_post")),
        "r",
    ],
)


def test_the_pooled_baseline_sd():
    assert_close(TRAINING.es.controlled_change()["effect"], [0.77, 0.80, 1.20, 1.05, 0.44], 0.005)


def test_separate_baseline_sds():
    found = TRAINING.es.controlled_change(standardizer="separate")
    assert_close(found["effect"], [0.74, 0.95, 1.81, 1.15, 0.51], 0.005)
