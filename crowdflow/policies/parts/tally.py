"""Weighted votes on each task, and the chance that the side ahead is right."""

import numpy as np
from scipy import special

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.estimate import Beliefs
from crowdflow.policies.protocol import Answers

EASES = np.geomspace(1 / 32, 8, 25)
FIRST_GUESS = special.softmax(-(np.log(EASES) ** 2))  # around an ease of 1, which takes the weights at their word
GUESS_WORTH = 0.5  # in tasks
ITERATIONS, MOMENTUM = 150, 0.95  # plain EM needs thousands of steps, since neighbouring eases look alike
CHUNK = 4096  # the most tasks that the eases are learnt from, and that are in memory with all their eases at once


class Tally:
    """One worker, one vote.

    A vote of weight w on a task of ease t is taken to be right with log-odds t·w. How ease is spread over the tasks
    is learnt from the votes, by EM. So a lead of 3 counts for less after 40 votes than after 3, and for less in
    a job whose workers often disagree. When a task was stopped has no bearing on this: it is a likelihood.
    """

    def __init__(self, tasks: int) -> None:
        self.lead = np.zeros(tasks)  # the weight for 1, less the weight for 0
        self._weight, self._squares = np.zeros(tasks), np.zeros(tasks)  # Σw and Σw²
        self._shares: Floats | None = None  # of each ease; learnt when first needed

    def add(self, answers: Answers) -> None:
        self.lead[answers.tasks] += 2 * answers.labels - 1
        self._weight[answers.tasks] += 1
        self._squares[answers.tasks] += 1

    def review(self) -> None:
        """Learn again from all the votes so far."""
        self._shares = None

    def beliefs(self, tasks: Ints) -> Beliefs:
        if self._shares is None:
            self._shares = self._learn_shares()
        chances = np.empty((len(tasks), 2))
        for start in range(0, len(tasks), CHUNK):
            chances[start : start + CHUNK] = (self._likelihoods(tasks[start : start + CHUNK]) @ self._shares).T
        return Beliefs.of(chances / chances.sum(axis=1, keepdims=True), tasks)

    def _learn_shares(self) -> Floats:
        tasks = np.flatnonzero(self._weight > 0)
        likelihoods = self._likelihoods(tasks[:: len(tasks) // CHUNK + 1]).sum(axis=0)
        shares = before = FIRST_GUESS
        for _ in range(ITERATIONS):
            ahead = shares * (shares / before) ** MOMENTUM
            counts = ahead * (1 / (likelihoods @ ahead) @ likelihoods) + GUESS_WORTH * FIRST_GUESS
            shares, before = counts / counts.sum(), shares
        return np.asarray(shares)

    def _likelihoods(self, tasks: Ints) -> Floats:
        """P(votes | truth, ease) as truths × tasks × eases, up to a factor for each task.

        Unequal votes are stood in for by equal ones with the same Σw and Σw², which is exact at both ends of ease.
        """
        weight, squares = self._weight[tasks, None].clip(1e-9), self._squares[tasks, None].clip(1e-18)
        each = squares / weight
        spread = weight / each * np.logaddexp(EASES * each / 2, -EASES * each / 2)
        pull = EASES * self.lead[tasks, None] / 2
        logs = np.stack([-pull - spread, pull - spread])
        return np.asarray(np.exp(logs - logs.max(axis=(0, 2), keepdims=True)))
