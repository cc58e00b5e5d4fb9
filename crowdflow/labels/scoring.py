"""The error of the labels on the tasks whose truth is known."""

from typing import NamedTuple

import numpy as np

from crowdflow.base.arrays import Ints
from crowdflow.labels.labelling import Labelling


class Score(NamedTuple):
    wrong: int
    scored: int
    gold: int  # tasks with truth that were left out: they were told their label, and would flatter the score

    @classmethod
    def of(cls, labelling: Labelling, truth: Ints) -> "Score":
        known, gold = truth >= 0, labelling.gold.known
        wrong = (labelling.labels != truth)[known & ~gold]
        return cls(int(wrong.sum()), len(wrong), int(np.count_nonzero(known & gold)))

    def __str__(self) -> str:
        if not self.scored:
            return "No error to measure: every task with truth is also gold, and was told its label."
        left_out = f" That leaves out the {self.gold:,} that are also gold." if self.gold else ""
        return (
            f"error {self.wrong / self.scored:.2%}: "
            f"{self.wrong:,} of the {self.scored:,} tasks with truth have the wrong label.{left_out}"
        )
