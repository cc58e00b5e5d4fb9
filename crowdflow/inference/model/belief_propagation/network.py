"""The graph of answers with its messages. It can be solved at once, or kept up to date as answers arrive."""

from copy import deepcopy

import numpy as np
from scipy import special

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.model.belief_propagation.grids import HARDLY_POOLED, task_grid, worker_grid
from crowdflow.inference.model.belief_propagation.side import Side

MOST_SWEEPS, RETRIAL_SWEEPS = 30, 3
CONTRARY = -0.25  # a skill
EVIDENCE = 3.0  # nats that each freer prior of the tasks must gain
ROUNDING = 1e-5  # of single precision, which must not break a tie
SETTLED = 0.02  # of the expected number of errors: a sweep that moves the chances by less in all ends the iteration


class Network:
    def __init__(self, tasks: int, workers: int, leaning: bool) -> None:
        self.tasks = Side(task_grid(leaning), tasks)
        self.workers = Side(worker_grid(leaning), workers)
        # The tasks' prior with the classes free in their shares, and then in their clarity too, by their pooling.
        self._free_priors = dict.fromkeys([None] if leaning else [None, HARDLY_POOLED], self.tasks.prior)
        self.answers = 0
        # Each answer's task, worker, sign and message to the task, with room to grow.
        self._columns: list[np.ndarray] = [np.empty(0, kind) for kind in (np.int32, np.int32, np.int8, np.float32)]

    @classmethod
    def of(cls, answers: AnswerTable, leaning: bool) -> "Network":
        """Starts from a majority vote in which every worker has the skill that the first prior expects."""
        network = cls(answers.tasks, answers.workers, leaning)
        task, sign = answers.task(), (2 * answers.label - 1).astype(np.int8)
        message = sign * (network.workers.prior @ network.workers.grid.level)
        network._keep(task, answers.worker, sign, message)
        return network

    def add(self, worker: int, task: Ints, label: Ints) -> None:
        """One worker's batch. Only that worker and those tasks are updated."""
        sign, by = 2 * label - 1, np.full(len(task), worker, np.int32)
        message = np.zeros(len(task), np.float32)
        self.tasks.reply(task, sign, message)
        self.workers.absorb(by, sign, message)
        self.workers.reply(by, sign, message)
        self._keep(task, by, sign, message)

    def sweep(self) -> None:
        """Pass every message to the workers and back, and learn both priors again."""
        task, worker, sign, message = self._edges()
        self.tasks.reply(task, sign, message)
        self.workers.rebuild(worker, sign, message)
        self.workers.prior = self.workers.fitted_prior(self.workers.prior)
        self.workers.reply(worker, sign, message)
        if self.workers.prior @ self.workers.grid.level < 0:
            self._mirror(message)
        self.tasks.rebuild(task, sign, message)
        self._learn_task_prior()

    def solve(self, sweeps: int | None = None) -> None:
        """Sweep this many times, or else until the chances hold still."""
        positive = self.positive()
        for _ in range(sweeps or MOST_SWEEPS):
            self.sweep()
            before, positive = positive, self.positive()
            errors = np.minimum(positive, 1 - positive).sum()
            if not sweeps and np.abs(positive - before).sum() < SETTLED * (1 + errors):
                return

    def retried(self) -> "Network":
        """This network, or one in which the contrary workers are given the benefit of the doubt, if that fits better.

        Good workers who share the same tasks can all be taken for contrary, with those tasks' labels upside down.
        Each half of that mistake supports the other, so no sweep gets out of it.
        """
        contrary = self.workers.mean(self.workers.grid.level) < CONTRARY
        if not contrary.any():
            return self
        rival = deepcopy(self)
        task, worker, sign, message = rival._edges()
        message[contrary[worker]] *= -1
        rival.tasks.rebuild(task, sign, message)
        rival.solve(RETRIAL_SWEEPS)
        return min(self, rival, key=Network.surprise)

    def positive(self) -> Floats:
        """Each task's chance of being in class 1."""
        positive = self.tasks.mean((self.tasks.grid.level > 0).astype(float))
        return np.where(np.abs(positive - 0.5) < ROUNDING, 0.5, positive.clip(0, 1))

    def surprise(self) -> float:
        """The log loss of predicting each answer from all the others, in nats above that of a coin."""
        task, worker, sign, message = self._edges()
        message = message.copy()
        self.tasks.reply(task, sign, message)
        self.workers.rebuild(worker, sign, message)
        return self.workers.surprise(worker, sign, message)

    def _edges(self) -> list[np.ndarray]:
        return [column[: self.answers] for column in self._columns]

    def _keep(self, task: Ints, worker: Ints, sign: Ints, message: Floats) -> None:
        start, self.answers = self.answers, self.answers + len(task)
        if self.answers > len(self._columns[0]):
            self._columns = [np.resize(column, self.answers + start) for column in self._columns]
        for column, values in zip(self._columns, (task, worker, sign, message), strict=True):
            column[start : self.answers] = values
        self.tasks.absorb(task, sign, message)

    def _learn_task_prior(self) -> None:
        """The classes are taken to be alike until the answers say otherwise, or noise would outvote weak answers."""
        free = {pooling: self.tasks.fitted_prior(start, pooling) for pooling, start in self._free_priors.items()}
        self._free_priors = free
        priors = [(free[None] + _swap_classes(free[None])) / 2, *free.values()]
        evidence = [self.tasks.log_evidence(prior) - freedom * EVIDENCE for freedom, prior in enumerate(priors)]
        self.tasks.prior = np.asarray(special.softmax(evidence) @ priors, np.float32)

    def _mirror(self, message: Floats) -> None:
        """Answers fit (θ, w) and (−θ, −w) alike. Take the one in which the crowd is better than chance."""
        message *= -1
        columns = len(self.workers.grid.column_counts)
        for table in (self.workers.prior.reshape(-1, columns), self.workers.likelihood.reshape(-1, columns)):
            table[:] = table[:, ::-1]
        self._free_priors = {pooling: _swap_classes(prior) for pooling, prior in self._free_priors.items()}


def _swap_classes(prior: Floats) -> Floats:
    return prior.reshape(2, -1)[::-1].ravel()
