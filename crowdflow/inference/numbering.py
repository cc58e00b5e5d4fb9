"""Numbering the distinct values of a column. That is half of the time of a quick inference method."""

import numpy as np
import pandas as pd
import pyarrow as pa

from crowdflow.base.arrays import Bools, Ints
from crowdflow.base.compiled import kernel

LONG = 200_000  # rows; numpy and pandas number fewer in a few milliseconds, with nothing to compile
WORD = 8  # bytes
MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio: Knuth's multiplicative hash
TABLE_BITS = 17  # a hash table of this size stays in the processor's cache
MOST_TEXTS = 1 << (TABLE_BITS - 2)  # while it is at most a quarter full, most look-ups take one probe


def factorize(column: pd.Series) -> tuple[Ints, pd.Index]:
    """As `pandas.factorize`. Texts that fit in a machine word are numbered as integers, in under half the time."""
    is_arrow_text = isinstance(column.dtype, pd.StringDtype) and column.dtype.storage != "python"
    if len(column) >= LONG and is_arrow_text and (numbered := _number_short_texts(pa.chunked_array(column))):
        codes, found = numbered
        return codes, pd.Index(found, dtype=column.dtype)
    codes, found = pd.factorize(column)
    return codes, pd.Index(found, tupleize_cols=False)


def in_use(values: Ints, low: int, size: int) -> Bools:
    """Which of the `size` whole numbers from `low` on occur."""
    used = np.zeros(size, np.bool_)
    if len(values) >= LONG:
        _mark(values, low, used)
    else:
        used[np.subtract(values, low, dtype=np.int64)] = True
    return used


def look_up(values: Ints, low: int, table: Ints) -> Ints:
    """`table[values - low]`, for a table of int32."""
    if len(values) < LONG:
        return table[np.subtract(values, low, dtype=np.int64)]
    if not low and np.array_equal(table, np.arange(len(table))):  # ids from 0 with no gaps
        return values.astype(np.int32)
    return _look_up(values, low, table)


def _number_short_texts(texts: pa.ChunkedArray) -> tuple[Ints, pa.Array] | None:
    """None if they are many, or some are long or missing, which Arrow's own hashing does better."""
    if texts.null_count or texts.nbytes > 2 * WORD * len(texts):  # with its offset, a short text is under two words
        return None
    joined = pa.concat_arrays([*texts.cast(pa.large_string()).chunks, pa.array([" " * WORD], pa.large_string())])
    _, offsets, data = joined.buffers()
    # A word starts at every byte, and the padding above keeps the last ones inside the buffer.
    words = np.ndarray(len(data) - WORD + 1, "<u8", data, strides=(1,))
    codes, first_rows = _number(np.frombuffer(offsets, np.int64, len(texts) + 1), words)
    return (codes, joined.take(first_rows)) if len(first_rows) else None


@kernel
def _number(offsets: Ints, words: Ints) -> tuple[Ints, Ints]:
    """Each row's number and each number's first row, by open addressing. A key is the text with a 1 after its end."""
    codes, table = np.empty(len(offsets) - 1, np.int32), np.full(1 << TABLE_BITS, -1, np.int32)
    first_rows, keys = np.empty(MOST_TEXTS, np.int64), np.empty(MOST_TEXTS, np.uint64)
    count, one = 0, np.uint64(1)  # unsigned indices skip the wrap-around test
    for row in range(len(codes)):
        size = offsets[row + 1] - offsets[row]
        if size >= WORD or count == MOST_TEXTS:
            return codes, first_rows[:0]
        end = one << np.uint64(8 * size)
        key = words[np.uint64(offsets[row])] & (end - one) | end
        slot = key * MIXER >> np.uint64(64 - TABLE_BITS)
        while table[slot] >= 0 and keys[np.uint32(table[slot])] != key:
            slot = (slot + one) % np.uint64(len(table))
        if table[slot] < 0:
            table[slot], first_rows[count], keys[count] = count, row, key
            count += 1
        codes[row] = table[slot]
    return codes, first_rows[:count]


@kernel
def _mark(values: Ints, low: int, used: Bools) -> None:
    for row in range(len(values)):
        used[np.uint64(values[row] - low)] = True


@kernel
def _look_up(values: Ints, low: int, table: Ints) -> Ints:
    found = np.empty(len(values), np.int32)
    for row in range(len(values)):
        found[row] = table[np.uint64(values[row] - low)]
    return found
