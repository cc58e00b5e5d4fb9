"""Finding the one question of an export whose answers are the labels."""

from collections.abc import Sequence

from crowdflow.base.arrays import Bools
from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.errors import UnclearError
from crowdflow.importers.files.cells import Cells
from crowdflow.importers.files.header import Header, fits_pattern, name_key
from crowdflow.importers.platforms.layout import LABEL_NAMES, Layout
from crowdflow.importers.shapes.column_kinds import may_be_labels
from crowdflow.importers.shapes.named_columns import matching, named_column
from crowdflow.importers.shapes.numbered_columns import several_task_readings
from crowdflow.importers.values.choices import Question


class LabelColumn:
    """The columns that may hold the labels, and then, once they are read, the labels."""

    def __init__(self, layout: Layout, label: str | None, ids: Sequence[int]) -> None:
        self._layout, self._table, self._ids = layout, layout.table, ids
        self._wanted: str | None = None  # a question's name, where it is not a column's
        self._is_guess = self._is_by_plain_name = False
        self.candidates, header = layout.label_columns(), layout.table.header
        if label is not None:
            if own := [c for c in header.all_of(p + label for p in layout.prefixes) if c in self.candidates]:
                self.candidates = own[:1]
            elif matching(layout, label) or not self.candidates:
                self.candidates = [named_column(layout, label, "label")]
            else:
                self._wanted = label
        elif not self.candidates and layout.own is not None:
            taken = header.all_of([*layout.own, *layout.times.names(), layout.status.column if layout.status else ""])
            self.candidates = [c for c, name in enumerate(header.names) if name and c not in {*taken, *ids}]
            self._is_guess = True
        elif not self.candidates:
            self.candidates = [column for column in header.all_of(LABEL_NAMES) if column not in ids]
            self._is_by_plain_name = True
        if not self.candidates:
            raise self._no_labels()
        if set(self.candidates) & set(ids):
            raise InputError(
                f"{self._table.path}: the task, the worker and the label need a column each. It has {header}."
            )

    def the_one_of(self, columns: list[int]) -> int:
        if len(columns) > 1:
            raise self._ask([Question(self._table.header.names[c], self._table.column(c)) for c in columns])
        return columns[0]

    def question(self, tasks: Cells, workers: Cells, kept: Bools) -> Question:
        asked = self._layout.questions(self.candidates, kept)
        if self._wanted is not None:
            return self._named(self._wanted, asked)
        answered = [question for question in asked if not question.answers.empty()[kept].all()]
        if not answered:
            columns = quoted(self._table.header.names[column] for column in self.candidates)
            raise InputError(f"{self._table.path}: {columns} holds no labels. Name their column with --label.")
        if self._is_guess:
            return self._guess(answered, tasks, kept)
        if len(answered) > 1:
            raise self._ask(answered)
        if self._is_by_plain_name:
            self._refuse_what_is_judged(answered[0], tasks, workers, kept)
        return answered[0]

    def _named(self, name: str, asked: list[Question]) -> Question:
        """By its name, with or without the platform's prefix, or by its wording, which workflows may share."""
        spellings = [name, *(each for p in self._layout.prefixes for each in (p + name, name.removeprefix(p)))]
        found = Header([question.name for question in asked]).all_of(spellings)[:1]
        found = found or Header([question.wording for question in asked]).matches(name)
        if not found:
            raise InputError(
                f'{self._table.path}: has no column or question "{name}". Give --label one of {_listed(asked)}.'
            )
        answers = asked[found[0]].answers
        for other in (asked[place].answers for place in found[1:]):
            if (~answers.empty() & ~other.empty()).any():
                raise self._ask([asked[place] for place in found])
            answers = answers.beside(other, "")
        return Question(asked[found[0]].name if len(found) == 1 else name, answers)

    def _guess(self, asked: list[Question], tasks: Cells, kept: Bools) -> Question:
        """What a task shows is the same for all of its workers, and only their answers differ."""
        differing = [question for question in asked if question.answers.differs_within(tasks, kept)]
        likely = differing or [question for question in asked if name_key(question.name) in LABEL_NAMES] or asked
        if len(likely) > 1:
            raise self._ask(likely)
        if not differing and len(likely[0].answers.rows(kept).spellings) == len(tasks.rows(kept).spellings) > 3:
            raise self._no_labels()  # each task has a value of its own, so this is what it shows
        if name_key(likely[0].name) not in LABEL_NAMES or len(asked) > 1:
            warn(f'{self._table.path}: took the labels from "{likely[0].name}". To use another column, give --label.')
        return likely[0]

    def _refuse_what_is_judged(self, named: Question, tasks: Cells, workers: Cells, kept: Bools) -> None:
        """A column called `answer` or `label` may be a model's output, on which the workers give their verdict."""
        if named.answers.differs_within(tasks, kept) or not workers.differs_within(tasks, kept):
            return
        rivals = [
            name
            for column, cells in self._table.first_columns().items()
            if column not in self._ids
            and may_be_labels(name := self._table.header.names[column], cells, tasks, workers, kept)
        ]
        if rivals:
            raise UnclearError(
                f'{self._table.path}: "{named.name}" never differs within a task, and {quoted(rivals)} does. '
                "Choose the label with --label.",
                [{"label": name} for name in (*rivals, named.name)],
            )

    def _no_labels(self) -> UnclearError:
        problem = f"{self._table.path}: has no label column among {self._table.header}. Name it with --label."
        return UnclearError(problem, lacks="label")

    def _ask(self, asked: list[Question]) -> UnclearError:
        names = [question.name for question in asked]
        several = several_task_readings(self._layout, names)
        paired = [reading["label"] for reading in several if "task" in reading]
        single = [name for name in names if not any(fits_pattern(name, pattern) for pattern in paired)]
        return UnclearError(
            f"{self._table.path}: the label could be {_listed(asked)}. Choose one with --label.",
            [*several, *({"label": name} for name in single)],
        )


def _listed(asked: list[Question]) -> str:
    shown = [quoted([q.name]) + (f" ({quoted([q.wording])})" if q.wording else "") for q in asked]
    return ", ".join(shown[:30]) + (f" and {len(shown) - 30:,} more" if len(shown) > 30 else "")
