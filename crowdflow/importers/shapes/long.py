"""A row an answer: the usual shape. A row whose cells turn out to be lists is handed to `vote_lists.py`."""

import numpy as np

from crowdflow.base.errors import InputError
from crowdflow.importers.options import LIST, ReadOptions
from crowdflow.importers.platforms.layout import Layout
from crowdflow.importers.shapes.answer_cells import AnswerCells, answer_rows
from crowdflow.importers.shapes.label_column import LabelColumn
from crowdflow.importers.shapes.named_columns import id_column
from crowdflow.importers.shapes.vote_lists import are_vote_lists, listed_answers


def long_answers(layout: Layout, options: ReadOptions) -> AnswerCells:
    table, names = layout.table, layout.table.header.names
    task = id_column(layout, "task", options.task)
    worker = None if options.worker == LIST else id_column(layout, "worker", options.worker)
    if task == worker:
        raise InputError(f"{table.path}: the task and the worker need a column each. It has {table.header}.")
    ids = [task] if worker is None else [task, worker]
    labels = LabelColumn(layout, options.label, ids)
    kept = answer_rows(layout, ids, labels.candidates).kept
    tasks, workers = table.column(task), None if worker is None else table.column(worker)
    columns = {"task": names[task], "worker": LIST if worker is None else names[worker]}
    rows = np.flatnonzero(kept).astype(np.int32)

    lists = [c for c in labels.candidates if workers is None or are_vote_lists(workers, table.column(c), tasks, kept)]
    if workers is None or lists:
        column = labels.the_one_of(lists)
        return listed_answers(table, tasks, workers, table.column(column), rows, columns | {"label": names[column]})
    question = labels.question(tasks, workers, kept)
    columns["label"] = question.name
    return AnswerCells(tasks.rows(rows), workers.rows(rows), question.answers.rows(rows), rows, columns)
