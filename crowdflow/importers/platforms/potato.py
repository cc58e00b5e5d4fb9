"""Potato's output: a column an option (`animal:::cat`, or `animal.cat` from version 2), or the same nested in JSON.

A chosen option's cell holds any mark, such as `true` or its key on the keyboard. The other cells are empty.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from crowdflow.base.arrays import Bools
from crowdflow.importers.files.cells import Cells
from crowdflow.importers.files.extended_table import ExtendedTable
from crowdflow.importers.files.header import name_key
from crowdflow.importers.files.kept_rows import KeptRows
from crowdflow.importers.files.table import Table
from crowdflow.importers.options import ReadOptions
from crowdflow.importers.platforms.layout import LABEL_NAMES, Layout
from crowdflow.importers.values.choices import Question, ticked_options
from crowdflow.importers.values.nested import as_list, as_object, parsed
from crowdflow.inference.names import label_key

_USER_STATE = "instance_id_to_label_to_value"
_FREE_TEXT = ("textbox", "freeresponse")
_HOLD_A_VALUE = ("slider", "selectone", "number", *_FREE_TEXT)  # fields, which are named like options


class Potato(Layout):
    name = "a Potato export"
    marks = ("label_annotations", "displayed_text", _USER_STATE)
    task = ("instance_id", "id")
    worker = ("user", "user_id")

    @classmethod
    def fits(cls, table: Table, options: ReadOptions) -> bool:
        header = table.header
        has_ids = len(header.all_of(["instance_id", "user_id"])) == 2 and not header.all_of(LABEL_NAMES)
        is_version_2 = has_ids and (header.fitting("*.*") or len(header.all_of(["labels", "spans"])) == 2)
        return bool(header.fitting("*:::*") or header.all_of(["label_annotations", _USER_STATE]) or is_version_2)

    def unpack(self, table: Table, options: ReadOptions) -> Table:
        self._mark = ":::"
        if (states := table.named(_USER_STATE)) is not None:
            return ExtendedTable.unnested(table, _user_states(table, states), "instance_id")
        if table.header.fitting("*:::*"):
            return table
        if (column := table.header.first_of(["label_annotations", "labels"])) is not None:
            forms = parsed(table, table.column(column))
            return ExtendedTable.unnested(table, ((row, _as_columns(form)) for row, form in forms))
        self._mark = "."
        return table

    def label_columns(self) -> list[int]:
        spans = self.table.header.fitting("{span_annotation:::*,*._spans}")
        return [column for column in self.table.header.fitting(f"*{self._mark}*") if column not in spans]

    def skip_rows(self, rows: KeptRows) -> None:
        if (column := self.table.header.first_of(self.task)) is not None:
            is_page = self.table.column(column).holding(r"\.html\s*$") & rows.kept
            if (rows.kept & ~is_page).any():  # or else the tasks themselves are pages
                rows.skip(is_page, "is a page of consent or survey questions")

    def questions(self, columns: list[int], kept: Bools) -> list[Question]:
        if columns != self.label_columns():
            return super().questions(columns, kept)
        asked, ticks = [], defaultdict[str, dict[str, Bools]](dict)
        for column, cells in self.table.cells(columns).items():
            name = self.table.header.names[column]
            question, _, option = name.partition(self._mark)
            marks = {label_key(mark) for mark in cells.rows(kept).texts()} - {"", "false"}
            if name_key(option) in _HOLD_A_VALUE or len(marks - {"true", "on", label_key(option)}) > 1:
                asked.append(Question(name, cells))
            else:
                is_false = cells.among(["false"]) if label_key(option) != "false" else cells.empty()
                ticks[question][option] = ~cells.empty() & ~is_false
        return [*(Question(question, ticked_options(options)) for question, options in ticks.items()), *asked]


def _as_columns(form: Any) -> dict[str, Any]:
    """From `{question: {option: mark}}`."""
    questions = as_object(form).items()
    return {f"{name}:::{option}": mark for name, options in questions for option, mark in as_object(options).items()}


def _user_states(table: Table, states: Cells) -> Iterator[tuple[int, dict[str, Any]]]:
    """From `{task: [[{"schema": question, "name": option}, mark]]}`, in each user's `user_state.json`."""
    for row, state in parsed(table, states):
        for task, entries in as_object(state).items():
            pairs = [(as_object(entry[0]), entry[1]) for entry in as_list(entries) if len(as_list(entry)) == 2]
            yield row, {"instance_id": task} | {f"{key.get('schema')}:::{key.get('name')}": mark for key, mark in pairs}
