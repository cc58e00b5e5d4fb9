"""Any table as it stands: a list of tasks, an audit sheet, a wave, or a user's items."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from crowdflow.importers.layouts import TASK_NAMES
from crowdflow.importers.opening import open_table
from crowdflow.importers.spelling import tidy


def read_plain_table(path: str | Path, encoding: str | None = None, names: Iterable[str] = TASK_NAMES) -> pd.DataFrame:
    """Trimmed text cells under the file's own header. An empty cell is "", and empty rows are left out.

    `names` are columns to expect, which tell the header from a title above it.
    """
    table = open_table(path, names)
    columns = [tidy(table, cells) for cells in table.cells(range(len(table.header.names))).values()]
    filled = ~np.logical_and.reduce([cells.empty() for cells in columns])
    texts = [cells.spellings.take(cells.codes[filled]).to_pandas() for cells in columns]
    return pd.concat(texts, axis="columns").set_axis(table.header.names, axis="columns")
