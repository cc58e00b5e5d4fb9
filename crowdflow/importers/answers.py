"""Reading the answers of a platform's export, or of an event log."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from crowdflow.base.arrays import Bools
from crowdflow.base.errors import InputError, quoted
from crowdflow.importers.answer_times import answer_times
from crowdflow.importers.cells import Cells
from crowdflow.importers.embedded_gold import embedded_gold
from crowdflow.importers.job_files import NoAnswersError
from crowdflow.importers.layouts import KNOWN_NAMES, LOG, TASK_NAMES, WORKER_NAMES, id_column, layout_of, named_column
from crowdflow.importers.opening import open_table
from crowdflow.importers.questions import Questions
from crowdflow.importers.rows import Rows, rows_of_one_run
from crowdflow.importers.spelling import as_classes, doubt_ids, tidy
from crowdflow.importers.tables import Table


def read_answers(
    path: str | Path, task: str | None = None, worker: str | None = None, label: str | None = None
) -> pd.DataFrame:
    """A row an answer, from a platform's export or an event log.

    `task`, `worker` and `label` are categories of text, as the file spells them. `started` and `submitted` (UTC)
    and `seconds` follow where the file tells them. The arguments name columns that cannot be found by themselves.
    Rows that are not answers are left out, with an `InputWarning` for each cause.
    """
    table = open_table(path, [*KNOWN_NAMES, *filter(None, (task, worker, label))])
    columns, kept, question = _answer_columns(table, task, worker, label)
    pa.default_memory_pool().release_unused()  # Arrow keeps what it has freed, where numpy cannot use it
    times = answer_times(table, kept)
    pa.default_memory_pool().release_unused()
    frame = pd.DataFrame({name: cells.categorical() for name, cells in columns.items()} | times, copy=False)
    frame.attrs = embedded_gold(table, question, columns["task"], kept)
    return frame


def _answer_columns(
    table: Table, task: str | None, worker: str | None, label: str | None
) -> tuple[dict[str, Cells], Bools, str]:
    header, layout = table.header, layout_of(table.header)
    ids = [
        named_column(table, task, "task") if task else id_column(table, "task", layout.task, TASK_NAMES, layout.inputs),
        named_column(table, worker, "worker") if worker else id_column(table, "worker", layout.worker, WORKER_NAMES),
    ]
    if ids[0] == ids[1]:
        raise InputError(f"{table.path}: the task and the worker need a column each. It has {header}.")
    questions = Questions(table, layout, label, ids)
    status = header.matches(layout.status.column)[:1] if layout.status else []
    log_columns = header.all_of(["event", "run"]) if layout is LOG else []
    cells = table.cells([0, *ids, *questions.columns, *status, *log_columns])

    rows = Rows(table, ~np.logical_and.reduce([column.empty() for column in cells.values()]))
    rows.skip_repeated_headers({column: cells[column] for column in ids})
    if log_columns:
        rows.kept &= rows_of_one_run(table, "answer", *(cells[column] for column in log_columns))
    for column in {0, min(ids)}:
        rows.skip_total(cells[column])
    if layout.status and status:
        rows.skip_refused(layout.status, cells[status[0]])
    tasks, workers = (tidy(table, cells.pop(column)) for column in ids)
    rows.skip(tasks.empty(), "has no task")
    rows.skip(workers.empty(), "has no worker")
    if not rows.kept.any():
        raise NoAnswersError(f"{table.path}: has a header, but no answers. Export it again once there are some.")
    labels = table.as_written(questions.labels(cells, tasks, rows.kept))
    if (unlabelled := labels.empty() & rows.kept).any():
        rows.skip(unlabelled, f"worker {quoted([workers.at(int(unlabelled.argmax()))])} has no label")
    if not rows.kept.any():
        raise InputError(f"{table.path}: no row has a label. Name the labels' column with --label.")
    if layout.status and status:
        rows.doubt_unknown(layout.status, cells[status[0]])

    tasks, workers, labels = tasks.rows(rows.kept), workers.rows(rows.kept), labels.rows(rows.kept)
    table.check_letters(labels)
    table.check_letters(tasks)
    table.check_letters(workers, needed=False)
    doubt_ids(table, tasks, "task")
    doubt_ids(table, workers, "worker")
    return {"task": tasks, "worker": workers, "label": as_classes(table, labels)}, rows.kept, questions.name
