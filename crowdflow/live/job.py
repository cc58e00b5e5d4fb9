"""A real job's tasks, answers and known labels, numbered as the choice of a wave takes them."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crowdflow.base.arrays import Ints
from crowdflow.base.errors import InputError, quoted
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.frames import NamedAnswers
from crowdflow.labels.gold import KnownLabels
from crowdflow.policies.waves.schedule import Schedule

MOST_PER_TASK = 100_000  # far above any real job; it catches a whole budget given by mistake


@dataclass(frozen=True)
class Limits:
    """What the user allows, as the flags give it."""

    per_task: float
    waves: int
    max_answers: int | None = None
    target_error: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.per_task <= MOST_PER_TASK:
            raise InputError(f"--per-task is {self.per_task:g}. Give a number above 0, up to {MOST_PER_TASK:,}.")
        for flag, count in (("--waves", self.waves), ("--max-answers", self.max_answers)):
            if count is not None and count < 1:
                raise InputError(f"{flag} is {count}. Give 1 or more.")
        if self.target_error is not None and not 0 < self.target_error < 1:
            raise InputError(f"--target-error is {self.target_error:g}. Give a share between 0 and 1: 0.03 for 3%.")

    def schedule(self, tasks: int) -> Schedule:
        budget = math.floor(round(self.per_task * tasks, 6))  # 0.29 × 100 is a hair under 29
        if not budget:
            raise InputError(f"--per-task {self.per_task:g} on {tasks:,} tasks buys no answer. Give more.")
        return Schedule(tasks, budget, self.waves, self.max_answers, self.target_error)


@dataclass(frozen=True, eq=False)
class NumberedJob:
    tasks: pd.Index  # their names, as text
    answers: AnswerTable  # test questions that are not among the tasks are numbered after them
    gold: Ints

    @classmethod
    def unanswered(cls, tasks: pd.Index) -> "NumberedJob":
        nothing = np.zeros(0, np.int32)
        return cls(tasks, AnswerTable.of(nothing, nothing, nothing), np.full(len(tasks), -1))

    @classmethod
    def of(
        cls, tasks: pd.Index, answers: NamedAnswers, known: KnownLabels, test_questions: list[str] | None = None
    ) -> "NumberedJob":
        names, table = answers.tasks.astype(str), answers.table
        numbers = tasks.get_indexer(names)
        outside = numbers < 0
        if len(strays := names[outside & ~known.known].difference(test_questions or [], sort=False)):
            raise InputError(
                f"lacks {len(strays):,} of the tasks that have answers: {quoted(strays, 3)}. It has "
                f"{quoted(tasks, 3)}. List every task, by the ids that the answers have; --task names their column."
            )
        numbers[outside] = len(tasks) + np.arange(outside.sum())
        gold = np.full(len(tasks) + outside.sum(), -1)
        gold[numbers] = known.learnable
        classes = max(table.classes, 2)  # the other class may be yet to appear
        return cls(tasks, AnswerTable.of(numbers[table.task()], table.worker, table.label, classes), gold)

    def with_settled(self, names: pd.Series) -> "NumberedJob":
        """These tasks have a known label. Where one has no answer, nothing depends on which."""
        settled = np.zeros(len(self.gold), bool)
        settled[: len(self.tasks)] = self.tasks.isin(names)
        settled[self.answers.task_ids] = False
        return replace(self, gold=np.where(settled, 0, self.gold))
