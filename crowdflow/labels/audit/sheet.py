"""The sheet that an expert fills in: `task, label, draw, job`.

`draw` holds the task's number and how many tasks it stands for, in thousandths. It and `job` are single words on every
row, so that sorting, deleting rows and saving in any locale lose nothing. Neither shows the crowd's label.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.plain_table import read_plain_table
from crowdflow.inference.names import label_key
from crowdflow.labels.audit.stamp import Stamp

COLUMNS = ("task", "label", "draw", "job")
_DRAW = r"(?i)^t(\d{1,10})w([1-9]\d{3,14})$"
_LIKE_A_DATE = re.compile(r"\d{1,4}([-/.: ]\d{1,4}){1,5}")
_RESTORE = "Copy the labels into the sheet as it was drawn: the same command and seed draw it again."


def blank_sheet(names: pd.Index, tasks: Ints, chances: Floats, stamp: Stamp) -> pd.DataFrame:
    draws = [f"t{task}w{round(1000 / chance)}" for task, chance in zip(tasks, chances, strict=True)]
    return pd.DataFrame(dict(zip(COLUMNS, (names.take(tasks), "", draws, str(stamp)), strict=True)))


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that were drawn, as the expert left them."""

    rows: pd.DataFrame  # `task` and `label` as text, `number` and `chance` from the draw
    stamp: Stamp

    @classmethod
    def read(cls, path: Path, encoding: str | None = None) -> "Sheet":
        table = read_plain_table(path, encoding, COLUMNS).rename(columns=lambda name: name.strip().lower())
        if wrong := [name for name in COLUMNS if table.columns.tolist().count(name) != 1]:
            raise InputError(
                f'{path}: needs one column "{wrong[0]}". An audit sheet has task, label, draw and job, '
                f"and the estimate needs all four. {_RESTORE}"
            )
        added = (table["draw"] == "") & (table["job"] == "")
        if extra := int((added & (table["label"] != "")).sum()):
            warn(f"{path}: rows that were added by hand are no part of the sample, and were left out: {extra:,}.")
        table = table[~added]
        if (table["label"] == "").all():
            raise InputError(f'{path}: no task has been checked yet. Fill in the column "label".')
        draws, stamps = table["draw"].str.extract(_DRAW), {job: Stamp.parse(job) for job in table["job"].unique()}
        if (damaged := draws[0].isna() | table["job"].map(stamps.get).isna()).any():
            task = quoted(table["task"][damaged][:1])
            raise InputError(f'{path}: the "draw" or "job" of task {task} was changed. {_RESTORE}')
        stamp, *others = {stamp for stamp in stamps.values() if stamp}
        if others:
            raise InputError(f"{path}: holds the rows of {len(others) + 1} different sheets. Give one at a time.")
        rows = table[["task", "label"]].assign(number=draws[0].astype(int), chance=1000 / draws[1].astype(float))
        if rows["number"].nunique() > stamp.drawn or rows["number"].max() >= stamp.tasks:
            raise InputError(f'{path}: the column "draw" was changed. {_RESTORE}')
        return cls(rows.reset_index(drop=True), stamp)

    def lined_up(self, names: pd.Index) -> pd.DataFrame:
        """`task, label, number, chance`, a row a task, given the names of all the job's tasks."""
        rows, names = self.rows, names.astype(str)
        drawn, named = rows["number"].to_numpy(), names.get_indexer(pd.Index(rows["task"]))
        same = np.array([_may_become(name, cell) for name, cell in zip(names.take(drawn), rows["task"], strict=True)])
        if len(strange := rows["task"][~same & ~np.isin(named, drawn)]):
            raise InputError(f"task {quoted(strange[:1])} is not one of those drawn. {_RESTORE}")
        number = np.where(np.isin(named, drawn) & ~(same & rows["task"].duplicated(keep=False)), named, drawn)
        if (number != drawn).any():
            warn('the sheet\'s "task" was sorted without its "draw". Each label is taken for the task beside it.')
        chances = dict(zip(drawn, rows["chance"], strict=True))
        rows = rows.assign(number=number, chance=[chances[each] for each in number])
        filled = rows[rows["label"] != ""]
        distinct = filled[~filled.assign(label=filled["label"].map(label_key)).duplicated(["number", "label"])]
        if len(twice := distinct["task"][distinct["number"].duplicated()]):
            raise InputError(f"task {quoted(twice[:1])} is there twice, with different labels. Keep one.")
        return pd.concat([distinct, rows]).drop_duplicates("number")


def _may_become(name: str, cell: str) -> bool:
    """Whether a spreadsheet may have made this cell of that id: 007 to 7, 1234567890123 to 1.23E+12, 3-4 to 4-Mar."""
    if name.casefold() == cell.casefold():
        return True
    try:
        before = float(name)
    except ValueError:
        return bool(_LIKE_A_DATE.fullmatch(name) and re.search(r"\d[-/.: ]|[-/.: ]\d", cell))
    try:
        return math.isclose(before, float(cell.replace(",", ".")), rel_tol=0.01 if "E" in cell.upper() else 1e-14)
    except ValueError:
        return False
