"""How a budget is cut into waves, and which wave comes next."""

from dataclasses import dataclass

import numpy as np

from crowdflow.base.arrays import Ints

WAVES = 4
QUORUM = 0.9  # the share of a wave that must have come before the next: the last tenth takes the longest

FIRST_SHARE = 0.5  # of the budget; chosen on simulated crowds, where a third to a half do alike
FIRST_ANSWERS = 2  # a task: with fewer, nothing shows which workers agree
MOST_IN_FIRST = 2 / 3  # of the budget, so that something is left to choose with


@dataclass(frozen=True)
class Schedule:
    """What a job may order. The first wave is even, and the later ones share the rest of the budget equally."""

    tasks: int
    budget: int  # answers in all
    waves: int = WAVES
    max_answers: int | None = None  # on one task
    target_error: float | None = None

    def ends(self) -> Ints:
        """What is spent by the end of each wave."""
        if self.waves == 1:
            return np.array([self.budget])
        per_task = self.budget / self.tasks
        each = min(max(int(FIRST_SHARE * per_task), FIRST_ANSWERS), max(int(MOST_IN_FIRST * per_task), 1))
        first = min(min(each, self.max_answers or each) * self.tasks, self.budget)
        later = min(self.waves - 1, self.budget - first)
        return np.asarray(first + (self.budget - first) * np.arange(later + 1) // max(later, 1))

    def wave_after(self, spent: int) -> tuple[int, int]:
        """The next wave's number, from 1, and its size. A wave that is over half spent counts as over."""
        ends = self.ends()
        middles = (ends + np.append(0, ends[:-1])) / 2
        over = min(int(np.sum(spent > middles)), len(ends) - 1)
        return over + 1, max(int(ends[over]) - spent, 0)
