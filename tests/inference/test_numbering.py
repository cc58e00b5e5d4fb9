import numpy as np
import pandas as pd
import pytest

from crowdflow.inference import numbering

TEXTS = ["", "a", "a\0", "\0", "é", "猫猫", "1234567", "1234568", *(f"t{n}" for n in range(3000))]


@pytest.fixture(autouse=True)
def short_columns_count_as_long(monkeypatch):
    monkeypatch.setattr(numbering, "LONG", 1)


@pytest.mark.parametrize("more", [[], ["12345678", "12345679"], [None], [f"u{n}" for n in range(40_000)]])
def test_texts_are_numbered_as_pandas_numbers_them(more):
    texts = np.random.default_rng(0).permutation(np.array(2 * (TEXTS + more), object))
    column = pd.Series(texts, dtype="string[pyarrow]")
    column = pd.concat([column[5:2000], column[2000:], column[:3]])  # chunks that start inside their buffers
    (codes, found), (expected_codes, expected) = numbering.factorize(column), pd.factorize(column)
    assert codes.tolist() == expected_codes.tolist()
    pd.testing.assert_index_equal(found, expected)


@pytest.mark.parametrize(("low", "table"), [(0, [0, 1, 2, 3]), (0, [0, 0, 1, 2]), (-7, [0, 1, 2, 3])])
def test_whole_numbers_are_marked_and_looked_up(low, table):
    values = np.array([3, 0, 2, 0]) + low
    assert numbering.in_use(values, low, 4).tolist() == [True, False, True, True]
    assert numbering.look_up(values, low, np.array(table, np.int32)).tolist() == [table[n] for n in (3, 0, 2, 0)]
