"""Miller (1978), The American Statistician 32:138. His angles are twice ours."""

import pandas as pd

from pdes._effects.proportions import from_double_arcsine
from tests.reference import assert_close

TABLE = pd.DataFrame({"events": [3, 6, 10, 1], "n": [11, 17, 21, 6]})


def test_the_angles_and_their_inverse():
    found = TABLE.es.proportion(scale="freeman_tukey")
    assert_close(2 * found["effect"], [1.1391, 1.2888, 1.5253, 0.9515], 5e-5)
    assert_close(4 * found["variance"], [0.0870, 0.0571, 0.0465, 0.1538], 5e-5)
    back = from_double_arcsine(found["effect"].to_numpy(), TABLE["n"].to_numpy())
    assert_close(back, TABLE["events"] / TABLE["n"], 1e-12)
