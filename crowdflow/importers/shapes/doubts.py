"""A look at the answers that a shape has given, for signs that it took the wrong row or column."""

import numpy as np

from crowdflow.base.errors import quoted, warn
from crowdflow.importers.files.header import name_key
from crowdflow.importers.files.table import Table
from crowdflow.importers.options import ReadOptions
from crowdflow.importers.platforms.layout import Layout
from crowdflow.importers.shapes import column_kinds as kinds
from crowdflow.importers.shapes.answer_cells import AnswerCells

ANSWERS_LOOKED_AT = 100_000  # enough to raise a doubt, and quick on any file


def doubt_first_row(table: Table, found: AnswerCells, options: ReadOptions) -> None:
    if options.no_header:
        first = found.origin == found.origin[0]
        is_once = np.bincount(found.label.codes)[found.label.codes[first]] == 1
        is_rare = len(found.label.spellings) - np.count_nonzero(first) < len(found.label) / 4
        if found.origin[0] == 0 and is_once.all() and is_rare and len(found.label) >= kinds.FEWEST_TO_TELL:
            label = quoted([found.label.at(0)])
            warn(f"{table.place(0)}: only this row has the label {label}. If it is a header, leave out --no-header.")
    elif options.label and not options.wide:
        name = found.columns["label"]
        is_class = name_key(name) and found.label.among([name.lower()]).any()
        if is_class and kinds.header_looks_like_data(table):
            names = quoted(table.header.names, 3)
            warn(f"{table.path}: the header ({names}) looks like data. If it is, give --no-header.")


def doubt_task_column(layout: Layout, found: AnswerCells, options: ReadOptions) -> None:
    """A column that is coarser than the tasks makes workers repeat them. One that numbers the rows makes none."""
    table, name, count = layout.table, found.columns["task"], len(found.task)
    if count < kinds.FEWEST_TO_TELL:
        return
    some = found.rows(np.arange(min(count, ANSWERS_LOOKED_AT)))
    if not kinds.pairs_are_unique(some.task, some.worker, share=0.8):
        warn(
            f"{table.path}: workers often answer the same {quoted([name])} again, and only their last answer will "
            "count. If a task is told by another column, or by two, give --task COL or --task COL+COL."
        )
    elif len(found.task.spellings) == count and len(found.worker.spellings) > 1 and not options.task:
        for column, cells in table.first_columns().items():
            other, own = cells.rows(some.origin).trimmed(), table.header.names[column]
            is_shared = kinds.FEWEST_TO_TELL / 2 <= len(other.spellings) <= len(other) / 1.5 and not other.empty().any()
            if own not in found.columns.values() and is_shared and kinds.may_be_tasks(own, other, some.worker):
                warn(
                    f"{table.path}: each {quoted([name])} has one answer, but workers share each {quoted([own])}. "
                    "If that is the task, name it with --task."
                )
                return
