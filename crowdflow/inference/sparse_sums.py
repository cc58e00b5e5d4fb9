"""A sparse matrix of ones times a vector, from either side. Row i has its ones at `columns[starts[i]:starts[i + 1]]`.

These take a third of the time of scipy's products, which also read a value for each entry.
"""

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel


@fast_kernel
def row_sums(starts: Ints, columns: Ints, values: Floats) -> Floats:
    """For each row, the sum of its columns' values. Unsigned `columns` skip the wrap-around test."""
    sums = np.empty(len(starts) - 1)
    for row in range(len(sums)):
        total = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += values[columns[entry]]
        sums[row] = total
    return sums


@fast_kernel
def column_sums(starts: Ints, columns: Ints, values: Floats, count: int) -> Floats:
    """For each of `count` columns, the sum of its rows' values. A row whose value is 0 costs nothing."""
    sums = np.zeros(count)
    for row, value in enumerate(values):
        if value:
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                sums[columns[entry]] += value
    return sums
