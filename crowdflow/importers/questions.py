"""Finding the one question of an export whose answers are the labels."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crowdflow.base.arrays import Bools
from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers import forms
from crowdflow.importers.cells import Cells, trim
from crowdflow.importers.headers import Header, name_key
from crowdflow.importers.layouts import LABEL_NAMES, ZOONIVERSE, Layout, named_column
from crowdflow.importers.tables import Table

_FORM_COLUMNS = ("Answer.taskAnswers", "annotations")


class Question(NamedTuple):
    name: str
    wording: str
    answers: Cells


class Questions:
    """The columns that may hold the labels, and then, given their cells, the labels."""

    def __init__(self, table: Table, layout: Layout, label: str | None, ids: Sequence[int]) -> None:
        self._table, header = table, table.header
        self._workflow = header.first_of(["workflow_id"]) if layout is ZOONIVERSE else None
        self._wanted: str | None = None  # a question's name, where it is not a column's
        self._is_guess = False
        self.name = label or ""
        self._candidates = layout.labels(header)
        if label is not None:
            if header.matches(label) or not self._candidates:
                self._candidates = [named_column(table, label, "label")]
            else:
                self._wanted = label
        elif not self._candidates and layout.own is not None:
            status = [layout.status.column] if layout.status else []
            taken = header.all_of([*layout.own, *layout.started, *layout.submitted, *layout.seconds, *status])
            self._candidates = [c for c, name in enumerate(header.names) if name and c not in {*taken, *ids}]
            self._is_guess = True
        elif not self._candidates:
            self._candidates = [column for column in header.all_of(LABEL_NAMES) if column not in ids]
        if not self._candidates:
            raise self._no_labels()
        if set(self._candidates) & set(ids):
            raise InputError(f"{table.path}: the task, the worker and the label need a column each. It has {header}.")
        self.columns = self._candidates if self._workflow is None else [*self._candidates, self._workflow]

    def labels(self, cells: dict[int, Cells], task: Cells, usable: Bools) -> Cells:
        names, form_columns = self._table.header.names, self._table.header.all_of(_FORM_COLUMNS)
        asked: list[Question] = []
        for column in self._candidates:
            if column in form_columns and cells[column].example(r"^\s*[\[{]"):
                workflows = None if self._workflow is None else cells[self._workflow].trimmed()
                asked += self._unpack(cells[column], workflows, usable)
            else:
                asked.append(Question(names[column], "", cells[column].changed(_plain_choice, r'^\s*(\{"|\[")')))
        if self._wanted is not None:
            return self._named(self._wanted, _join_tick_boxes(asked))
        answered = [question for question in _join_tick_boxes(asked) if not question.answers.empty()[usable].all()]
        if self._is_guess and answered:
            return self._guess(answered, task, usable)
        self.name = answered[0].name if answered else ""
        if len(answered) > 1:
            raise self._ask(answered)
        if not answered:
            columns = quoted(names[column] for column in self._candidates)
            raise InputError(f"{self._table.path}: {columns} holds no labels. Name their column with --label.")
        return answered[0].answers

    def _unpack(self, packed: Cells, workflows: Cells | None, usable: Bools) -> list[Question]:
        """A question for each that the forms ask. T0 of one workflow is not T0 of another."""
        choices: dict[str, list[str]] = defaultdict(lambda: [""] * len(packed.spellings))
        wordings: dict[int, dict[str, str]] = defaultdict(dict)
        used = np.bincount(packed.codes[usable], minlength=len(packed.spellings))
        for code, cell in enumerate(packed.texts()):
            try:
                form = forms.parse(trim(cell) or "null") if used[code] else None
            except ValueError:
                place = self._table.place(int(np.argmax(usable & (packed.codes == code))))
                raise InputError(f"{place}: the answer {quoted([cell])} is not JSON. Export the file again.") from None
            for reply in forms.replies(form):
                if reply.choice is not None:
                    choices[reply.question][code], wordings[code][reply.question] = reply.choice, reply.wording
        parts = {"": usable}
        if workflows and len(present := np.unique(workflows.codes[usable])) > 1:
            parts = {f"{workflows.spellings[code]}/": usable & (workflows.codes == code) for code in present}
        asked = []
        for prefix, rows in parts.items():
            in_part = {name: text for code in np.unique(packed.codes[rows]) for name, text in wordings[code].items()}
            for name, wording in in_part.items():
                answers = Cells.spelt(np.where(rows, packed.codes, -1), [*choices[name], ""])
                asked.append(Question(prefix + name, wording, answers))
        return asked

    def _named(self, name: str, asked: list[Question]) -> Cells:
        """By its name, with or without the platform's prefix, or by its wording, which workflows may share."""
        found = Header([question.name for question in asked]).all_of([name, f"Answer.{name}", f"OUTPUT:{name}"])[:1]
        found = found or Header([question.wording for question in asked]).matches(name)
        if not found:
            raise InputError(
                f'{self._table.path}: has no column or question "{name}". Give --label one of {_listed(asked)}.'
            )
        answers = asked[found[0]].answers
        for other in (asked[place].answers for place in found[1:]):
            if (~answers.empty() & ~other.empty()).any():
                raise self._ask([asked[place] for place in found])
            codes = np.where(other.empty(), answers.codes, other.codes + len(answers.spellings))
            answers = Cells.spelt(codes, answers.texts() + other.texts())
        return answers

    def _guess(self, asked: list[Question], task: Cells, usable: Bools) -> Cells:
        """What a task shows is the same for all of its workers, and only their answers differ."""
        differing = [q for q in asked if _differs_within_tasks(q.answers, task, usable & ~q.answers.empty())]
        likely = differing or [q for q in asked if name_key(q.name) in LABEL_NAMES] or asked
        if len(likely) > 1:
            raise self._ask(likely)
        if not differing and len(likely[0].answers.rows(usable).spellings) == len(task.rows(usable).spellings) > 3:
            raise self._no_labels()  # each task has a value of its own, so this is what it shows
        if name_key(likely[0].name) not in LABEL_NAMES or len(asked) > 1:
            warn(f'{self._table.path}: took the labels from "{likely[0].name}". To use another column, give --label.')
        return likely[0].answers

    def _no_labels(self) -> InputError:
        return InputError(f"{self._table.path}: has no label column among {self._table.header}. Name it with --label.")

    def _ask(self, asked: list[Question]) -> InputError:
        return InputError(f"{self._table.path}: the label could be {_listed(asked)}. Choose one with --label.")


def _listed(asked: list[Question]) -> str:
    return ", ".join(quoted([q.name]) + (f" ({quoted([q.wording])})" if q.wording else "") for q in asked)


def _plain_choice(cell: str) -> str:
    """Label Studio writes `{"choices": […]}` where several may be ticked."""
    try:
        picked = forms.choice(forms.parse(cell))
    except ValueError:
        return cell
    return cell if picked is None else picked


def _differs_within_tasks(answers: Cells, task: Cells, rows: Bools) -> bool:
    tasks, given = task.codes[rows], answers.trimmed().codes[rows]
    some_answer = np.zeros(len(task.spellings), given.dtype)
    some_answer[tasks] = given
    return bool((some_answer[tasks] != given).any())


def _join_tick_boxes(asked: list[Question]) -> list[Question]:
    """Mechanical Turk spreads a choice over true-or-false columns: `Answer.animal.cat`, `Answer.animal.dog`."""
    groups: dict[str, list[Question]] = defaultdict(list)
    for question in asked:
        groups[question.name.rpartition(".")[0]].append(question)
    joined = []
    for name, boxes in groups.items():
        if "." in name and len(boxes) > 1 and all(box.answers.among(["true", "false", ""]).all() for box in boxes):
            options = np.array([box.name.rpartition(".")[2] for box in boxes])
            ticks = np.column_stack([box.answers.among(["true"]) for box in boxes])
            patterns, codes = np.unique(ticks, axis=0, return_inverse=True)
            spellings = [forms.SEVERAL.join(sorted(options[pattern])) for pattern in patterns]
            joined.append(Question(name, "", Cells.spelt(codes.ravel(), spellings)))
        else:
            joined += boxes
    return joined
