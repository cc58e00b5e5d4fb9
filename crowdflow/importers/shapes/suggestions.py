"""The likely ways to read a table whose columns do not say what they are."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import product

import numpy as np

from crowdflow.importers.files.header import fits_pattern
from crowdflow.importers.options import KEY, LIST, ROW, Reading, ReadOptions
from crowdflow.importers.platforms.layout import LABEL_NAMES, TASK_NAMES, WORKER_NAMES, Layout
from crowdflow.importers.shapes import column_kinds as kinds
from crowdflow.importers.shapes.named_columns import matching
from crowdflow.importers.shapes.numbered_columns import numbered_groups, several_task_readings
from crowdflow.importers.shapes.vote_lists import are_vote_lists, may_be_votes
from crowdflow.importers.values.ids import NO_VALUE

ROWS_SEARCHED = 100_000  # enough to tell what a column is, and quick on any file
MOST_TRIED = 12  # columns for one role, since every combination is tried


def is_plain(reading: Reading) -> bool:
    """Each column that it names has a name that is usual for its role."""
    return all(
        role in ("task", "worker", "label") and kinds.is_usual_name(name, role) for role, name in reading.items()
    )


class Suggestions:
    """Each reading holds only what the options and the columns' names leave open."""

    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self._layout, self._options, header = layout, options, layout.table.header
        columns = layout.table.first_columns()
        rows = np.flatnonzero(~np.logical_and.reduce([cells.empty() for cells in columns.values()]))[:ROWS_SEARCHED]
        self._all = np.ones(len(rows), bool)
        self._cells = {header.names[c]: cells.rows(rows).trimmed() for c, cells in columns.items() if header.names[c]}
        self._known: dict[str, str] = {}
        for role, name, usual in (
            ("task", options.task, (*layout.task, *TASK_NAMES, KEY)),
            ("worker", options.worker, (*layout.worker, *WORKER_NAMES)),
            ("label", options.label, LABEL_NAMES),
        ):
            found = matching(layout, name) if name else header.all_of(usual)
            if found and header.names[found[0]] in self._cells:
                self._known[role] = header.names[found[0]]
        others = {name: cells for name, cells in self._cells.items() if name not in self._known.values()}
        self._values = {name: set(kinds.values_of(cells)) for name, cells in others.items()}

    def readings(self) -> list[Reading]:
        if not len(self._all):
            return []
        lists, numbered = list(self._vote_lists()), list(self._numbered())
        if lists or numbered:
            return [*lists, *numbered]
        if self._layout.label_columns():  # the platform's own questions are neither workers nor tasks
            return []
        voters, long = self._voters(), list(self._long())
        if len(voters) > 2 and not self._options.no_header and numbered_groups(voters):
            long = [reading for reading in long if reading.get("label") not in voters]
        if len(voters) > 2:  # then two of them are no task and worker
            long = [reading for reading in long if not {reading.get("task"), reading.get("worker")} & set(voters)]
        is_wide = len(voters) > (2 if long else 1) and not any(map(is_plain, long))
        return [*(self._wide(voters) if is_wide else []), *long]

    def _open(self, **names: str) -> Reading:
        return {role: name for role, name in names.items() if self._known.get(role) != name}

    def _candidates(self, role: str, fitting: list[str]) -> list[str]:
        """The known column, or else those that fit, narrowed to the usual names if any has one."""
        if role in self._known:
            return [self._known[role]]
        fitting = [name for name in fitting if name not in self._known.values()]
        usual = [name for name in fitting if kinds.is_usual_name(name, role)]
        if role == "worker":
            return (usual or [name for name in fitting if kinds.is_named_like_a_worker(name)] or fitting)[:MOST_TRIED]
        return (usual or [name for name in fitting if not kinds.is_named_like_a_worker(name)])[:MOST_TRIED]

    def _task_of_a_row(self) -> str:
        unique = [name for name, cells in self._cells.items() if kinds.is_unique(cells)]
        return self._known.get("task") or next(filter(kinds.is_named_like_an_id, unique), ROW)

    def _vote_lists(self) -> Iterator[Reading]:
        cells, task = self._cells, self._task_of_a_row()
        named = [self._known["label"]] if self._options.label and "label" in self._known else None
        for label in named or [name for name in cells if may_be_votes(cells[name], self._all)][:MOST_TRIED]:
            others = [name for name in cells if name not in (label, task) and not may_be_votes(cells[name], self._all)]
            lists = [name for name in others if are_vote_lists(cells[name], cells[label], None, self._all)]
            if "worker" in self._known:
                workers = [name for name in lists if name == self._known["worker"]]
            else:
                workers = self._candidates("worker", lists) or [LIST] * may_be_votes(cells[label], self._all)
            yield from (self._open(task=task, worker=worker, label=label) for worker in workers)

    def _numbered(self) -> Iterator[Reading]:
        """`worker_1, label_1, worker_2, label_2`, or one worker's row with `item_1, label_1, item_2, label_2`."""
        groups = [(pattern, pattern.replace("*", "")) for pattern in numbered_groups(self._cells)]
        labels = [pattern for pattern, stem in groups if kinds.is_usual_name(stem, "label")]
        if "worker" in self._known:
            readings = several_task_readings(self._layout, self._fitting(labels))
            yield from (reading for reading in readings if "task" in reading)
            return
        workers = [pattern for pattern, stem in groups if kinds.is_usual_name(stem, "worker")]
        for worker, label in product(workers, labels):
            yield self._open(task=self._task_of_a_row(), worker=worker, label=label)

    def _fitting(self, patterns: list[str]) -> list[str]:
        return [name for name in self._cells if any(fits_pattern(name, pattern) for pattern in patterns)]

    def _long(self) -> Iterator[Reading]:
        cells, count = self._cells, len(self._all)
        if (worker := self._known.get("worker")) and len(cells[worker].spellings) == 1:
            yield from self._one_workers()
            return
        sizes = {name: len(each.spellings) for name, each in cells.items() if each.empty().mean() < 0.1}
        repeating = [name for name, size in sizes.items() if 1 < size <= 0.9 * count]
        repeating.sort(key=lambda name: (not kinds.is_named_like_an_id(name), -sizes[name]))  # tasks outnumber workers
        seen = set()
        for task in self._candidates("task", repeating):
            for worker in self._candidates("worker", [name for name in repeating if name != task]):
                if (len(cells[task].spellings), worker) in seen:
                    continue  # a task's text, after its id
                are_known = "task" in self._known and "worker" in self._known
                share = 0.5 if "task" in self._known and kinds.is_usual_name(worker, "worker") else 0.9
                if task == worker or not (are_known or kinds.pairs_are_unique(cells[task], cells[worker], share)):
                    continue
                if not are_known and not cells[worker].differs_within(cells[task], self._all):
                    continue
                seen.add((len(cells[task].spellings), worker))
                for label in self._labels(task, worker):
                    yield self._open(task=task, worker=worker, label=label)

    def _one_workers(self) -> Iterator[Reading]:
        """With nobody to differ from, only a column's few values can mark it as the labels."""
        cells, task = self._cells, self._task_of_a_row()
        if task == ROW:
            task = next(
                (name for name in cells if kinds.is_unique(cells[name]) and name not in self._known.values()), ROW
            )
        few = [name for name in cells if 1 < len(cells[name].spellings) <= min(kinds.MOST_CLASSES, len(self._all) / 2)]
        yield from (self._open(task=task, label=label) for label in self._candidates("label", few))

    def _labels(self, task: str, worker: str) -> list[str]:
        cells, others = self._cells, [name for name in self._cells if name not in (task, worker)]
        if "label" in self._known:
            return [self._known["label"]] if self._known["label"] in others else []
        found = [
            name for name in others if kinds.may_be_labels(name, cells[name], cells[task], cells[worker], self._all)
        ]
        if "worker" not in self._known and not kinds.is_usual_name(worker, "worker"):
            fewest_ids = min(len(cells[task].spellings), len(cells[worker].spellings))
            found = [name for name in found if len(cells[name].spellings) <= fewest_ids]
        return found or (others if len(others) == 1 and "worker" in self._known else [])

    def _voters(self) -> list[str]:
        """The columns that draw on the same few values."""
        known = self._known
        if self._options.label or ("worker" in known and not kinds.is_unique(self._cells[known["worker"]])):
            return []
        values = {name: own for name, own in self._values.items() if len(own) <= kinds.MOST_CLASSES}
        columns_with = Counter(value for own in values.values() for value in own)
        alike = [name for name, own in values.items() if 2 * sum(columns_with[value] > 1 for value in own) > len(own)]
        voters = [name for name in alike if not kinds.is_named_like_a_summary(name)]
        return [] if set(voters) & set(kinds.count_columns(self._cells)) else voters

    def _wide(self, voters: list[str]) -> Iterator[Reading]:
        values = self._values
        marks = tuple(sorted({value for name in voters for value in values[name] if re.match(NO_VALUE, value)}))
        row = {"worker": self._known["worker"]} if "worker" in self._known else {}
        if not row and "task" not in self._known:
            unique = [name for name, cells in self._cells.items() if name not in voters and kinds.is_unique(cells)]
            if unique and unique[0] == self._layout.table.header.names[0] and not kinds.is_named_like_an_id(unique[0]):
                row = {"task": unique[0]}
        for pattern in self._patterns(voters, [self._known.get("task"), *row.values()]):
            yield {**row, "wide": pattern} | ({"missing": (*self._options.missing, *marks)} if marks else {})

    def _patterns(self, voters: list[str], ids: list[str | None]) -> list[str]:
        """The shortest that catch these columns, and no other that holds anything."""
        others = [name for name in self._cells if name not in (*voters, *ids) and self._values.get(name) != set()]
        start = os.path.commonprefix(voters)  # noqa: RUF071
        end = os.path.commonprefix([name[len(start) :][::-1] for name in voters])[::-1]  # noqa: RUF071
        numbered = [pattern for pattern in numbered_groups(voters) if pattern != "*"]
        if not numbered or len(set(self._fitting(numbered)) & set(voters)) <= len(voters) / 2:
            numbered = [f"{start}*{end}"]
        choices = [(each, each.replace("*", "[0-9]*"), each.replace("*", "[0-9]")) for each in numbered]
        found = []
        for whole, *narrower in choices:
            meant = [name for name in voters if fits_pattern(name, whole)]
            exact = (p for p in (whole, *narrower) if all(fits_pattern(name, p) for name in meant))
            clean = (p for p in exact if not any(fits_pattern(name, p) for name in others))
            found.append(next(clean, "{" + ",".join(meant) + "}"))
        return found
