"""The answers as sparse matrices, so that a step of EM is two products, and nothing has to be compiled."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from crowdflow.base.arrays import Bools, Floats, Ints
from crowdflow.inference.answers import AnswerTable, WorkerLabels

SETTLED = 0.003  # of the expected number of errors: a step that moves the chances by less in all is the last
FEWEST_STEPS = 5  # the strengths of the priors need this many to leave their starting values


@dataclass(frozen=True, eq=False)
class Evidence:
    answers: AnswerTable
    task: Ints  # of each answer
    votes: Floats  # tasks × classes: the shares of the answers
    pairs: WorkerLabels
    said: Any  # tasks × pairs: the weight of each answer
    offset: Floats | None  # tasks × classes: log likelihoods from anything but the labels given
    gold: Ints | None  # each task's known class, or −1
    _given: Any  # pairs × tasks

    @classmethod
    def of(cls, answers: AnswerTable, offset: Floats | None = None, gold: Ints | None = None) -> "Evidence":
        pairs, task = answers.worker_labels(), answers.task()
        places, shape = (pairs.of_answer.view(np.int32), answers.starts), (answers.tasks, len(pairs.label))
        said = sparse.csr_array((np.ones(len(task), "f"), *places), shape)
        return cls(answers, task, answers.vote_shares(), pairs, said, offset, gold, said.T)

    def weighted(self, weights: Floats) -> "Evidence":
        """With each answer counting for so much of one."""
        return replace(self, said=sparse.csr_array((weights.astype("f"), self.said.indices, self.said.indptr)))

    def without_the_votes_of(self, left_out: Bools) -> "Evidence":
        """These answers do not say where a model starts. The models still weigh them."""
        if not left_out.any():
            return self
        cells = self.task.astype(np.int64) * self.answers.classes + self.answers.label
        votes = np.bincount(cells, np.where(left_out, 1e-3, 1), self.votes.size).reshape(self.votes.shape)
        return replace(self, votes=votes / votes.sum(axis=1, keepdims=True))

    def checked(self) -> Bools:
        """The tasks that can show a worker wrong: they have another answer, or gold."""
        several = np.diff(self.answers.starts) > 1
        return several if self.gold is None else several | (self.gold >= 0)

    def right_by_worker(self, chances: Floats) -> Ints:
        """How many of each worker's answers are their task's likeliest class."""
        answers = self.answers
        right = answers.label == chances.argmax(axis=1).astype(answers.label.dtype)[self.task]
        return np.bincount(answers.worker[right], minlength=answers.workers)

    def count(self, posterior: Floats) -> Floats:
        """Pairs × states: how often each worker gave each label to a task in each state.

        Tasks with one answer count too. Under an adaptive policy the others are no fair sample.
        """
        return np.asarray(self._given @ posterior)

    def posterior(self, log_likelihood: Floats, log_prior: Floats) -> Floats:
        """Tasks × states, from a table of pairs × states. The states of a class stand side by side."""
        return self.normalised(self.said @ log_likelihood.astype("f"), log_prior)

    def normalised(self, log_likelihood: Floats, log_prior: Floats) -> Floats:
        """The same from each task's own log likelihoods."""
        logs = np.ascontiguousarray(log_likelihood.T)  # sums down a column vectorise
        logs += log_prior.astype("f").reshape(-1, 1)
        if self.offset is not None:
            logs += np.repeat(self.offset.T, len(logs) // self.answers.classes, axis=0)
        return softmax(logs, axis=0).T

    def with_gold(self, posterior: Floats) -> Floats:
        """A copy in which a task with gold is in its class for sure."""
        if self.gold is None:
            return posterior
        known, classes = np.flatnonzero(self.gold >= 0), self.answers.classes
        own = np.repeat(np.eye(classes)[self.gold[known]], posterior.shape[1] // classes, axis=1)
        inside, posterior = own * (posterior[known] + 1e-30), posterior.copy(order="K")
        posterior[known] = inside / inside.sum(axis=1, keepdims=True)
        return posterior

    def by_class(self, posterior: Floats) -> Floats:
        return np.asarray(posterior.T.reshape(self.answers.classes, -1, len(posterior)).sum(axis=1).T)


def softmax(logs: Floats, axis: int = -1) -> Floats:
    """Floored at e⁻⁶⁰, since arithmetic on numbers near underflow is many times slower."""
    chances = np.exp(np.maximum(logs - logs.max(axis=axis, keepdims=True), -60))
    chances /= chances.sum(axis=axis, keepdims=True)
    return np.asarray(chances)


def has_settled(before: Floats, after: Floats, share: float = SETTLED) -> bool:
    return bool(np.abs(after - before).sum() / 2 < share * (1 + (1 - np.ascontiguousarray(after.T).max(axis=0)).sum()))
