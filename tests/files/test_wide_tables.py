"""The limit on columns can be reached, and is the same for every format."""

import io

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes._files.grid import MAX_COLUMNS


def wide(columns):
    more = pd.DataFrame(np.full((3, columns - 2), 7)).add_prefix("item ")
    return more.assign(yi=[0.1, 0.2, 0.6], vi=0.04)


def test_a_table_at_the_limit_is_pooled():
    table = pdes.read(io.StringIO(wide(MAX_COLUMNS).to_csv(index=False)))
    assert table.shape == (3, MAX_COLUMNS)
    assert table.es.pool("common").estimate == pytest.approx(0.3)


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_one_more_column_is_refused(writer):
    getattr(wide(MAX_COLUMNS + 1), writer)(content := io.BytesIO(), index=False)
    with pytest.raises(pdes.InputError, match="10,001 columns, and the limit is 10,000"):
        pdes.read(io.BytesIO(content.getvalue()))
