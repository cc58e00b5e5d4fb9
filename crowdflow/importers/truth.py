"""Reading the known labels of some tasks, and lining them up with the answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from crowdflow.base.arrays import Ints
from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.layouts import LABEL_NAMES, LAYOUTS, TASK_NAMES, named_column
from crowdflow.importers.opening import open_table
from crowdflow.importers.rows import Rows
from crowdflow.importers.spelling import loose_ids, tidy
from crowdflow.importers.tables import Table
from crowdflow.inference.names import label_key

_TASK_NAMES = (*TASK_NAMES, *(name for layout in LAYOUTS for name in layout.task))
_TRUTH_NAMES = ("truth", "true_label", "ground_truth", "gold", "gold_label", *LABEL_NAMES)


def read_truth(path: str | Path) -> pd.DataFrame:
    """`task, label` as text, a row a task. A task whose label is empty has no truth."""
    table = open_table(path, [*_TASK_NAMES, *_TRUTH_NAMES])
    columns = _truth_columns(table)
    cells = table.cells(columns)
    tasks, labels = (tidy(table, cells[column]) for column in columns)
    rows = Rows(table, ~labels.empty())
    rows.skip_repeated_headers(cells)
    rows.skip_total(tasks)
    rows.skip(tasks.empty(), "has no task")
    if not rows.kept.any():
        raise InputError(f"{table.path}: has a header, but no task with a label.")
    kept = np.flatnonzero(rows.kept)
    tasks, labels = tasks.rows(kept), labels.rows(kept)
    table.check_letters(labels)
    table.check_letters(tasks)
    classes, firsts = labels.changed(label_key).codes, np.unique(tasks.codes, return_index=True)[1]
    if (clashes := classes != classes[firsts][tasks.codes]).any():
        row = int(clashes.argmax())
        raise InputError(
            f"{table.place(int(kept[row]))}: task {quoted([tasks.at(row)])} is {quoted([labels.at(row)])} here, and "
            f"{quoted([labels.at(firsts[tasks.codes[row]])])} above. Give each task one true label."
        )
    firsts.sort()
    found = {"task": tasks, "label": labels}
    return pd.DataFrame({name: c.spellings.take(c.codes[firsts]).to_pandas() for name, c in found.items()})


def _truth_columns(table: Table) -> list[int]:
    header = table.header
    task, label = header.first_of(_TASK_NAMES), header.first_of(_TRUTH_NAMES)
    if label is None and len(others := [c for c, name in enumerate(header.names) if name and c != task]) == 1:
        label = others[0]
    if task is None or label is None:
        raise InputError(f'{table.path}: the truth needs a header with "task" and "label". It has {header}.')
    return [named_column(table, header.names[task], "task"), named_column(table, header.names[label], "truth")]


def true_classes(truth: pd.DataFrame, tasks: pd.Index, classes: pd.Index) -> Ints:
    """Each task's class number: −1 where it has no truth, and `len(classes)` for a class that nobody answered."""
    rows = _truth_rows(pd.Index(truth["task"]).astype(str), tasks.astype(str))
    if (rows < 0).all():
        raise InputError(
            f"no task of the truth ({_some(truth['task'])}) is a task of the answers ({_some(tasks)}). "
            "Give both files the same ids."
        )
    codes, spellings = pd.factorize(truth["label"].astype(str))
    numbers = {label_key(str(name)): number for number, name in enumerate(classes)}
    known = np.array([numbers.get(label_key(spelling), len(classes)) for spelling in spellings])
    aligned = np.where(rows >= 0, known[codes[rows]], -1)
    foreign = truth["label"].iloc[rows[aligned == len(classes)]]
    if len(foreign) == np.count_nonzero(rows >= 0):
        raise InputError(
            f"no label of the truth ({_some(foreign)}) is a label of the answers ({_some(classes)}). "
            "Spell the classes alike in both files."
        )
    if len(foreign):
        warn(f"no answer has the true label ({_some(foreign)}) of some tasks: {len(foreign):,}. Check its spelling.")
    return aligned


def align_truth(truth: pd.DataFrame, tasks: pd.Index, classes: pd.Index) -> Ints:
    """Each task's class number, or −1 where it has no truth among these classes."""
    aligned = true_classes(truth, tasks, classes)
    return np.where(aligned < len(classes), aligned, -1)


def _truth_rows(known: pd.Index, tasks: pd.Index) -> Ints:
    """By exact id; then, among the ids left over on both sides, as a spreadsheet may have respelt them."""
    rows = known.get_indexer(tasks)
    spare_rows, spare_tasks = np.setdiff1d(np.arange(len(known)), rows), np.flatnonzero(rows < 0)
    if len(spare_rows) and len(spare_tasks):
        loose_rows, loose_tasks = (
            pd.Series(spare, loose_ids(pa.array(ids.take(spare).tolist())).to_pandas())
            for spare, ids in ((spare_rows, known), (spare_tasks, tasks))
        )
        single = [side[~side.index.duplicated(keep=False)] for side in (loose_rows, loose_tasks)]
        matched_rows, matched_tasks = single[0].align(single[1], join="inner")
        rows[matched_tasks.to_numpy()] = matched_rows.to_numpy()
        if len(matched_rows):
            warn(
                f'the truth\'s task "{known[matched_rows.iloc[0]]}" was taken for "{tasks[matched_tasks.iloc[0]]}". '
                f"Ids matched in this way: {len(matched_rows):,}."
            )
    return rows


def _some(names: pd.Series | pd.Index) -> str:
    return quoted(map(str, pd.unique(names)[:3]))
