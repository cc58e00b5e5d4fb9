"""Independent workers, each with a confusion matrix that is drawn towards the crowd's.

A task of class k and root clarity θ is perceived as k with the chance θ, and else as any class. Worker w answers a
perceived class j with the label a by their confusion matrix (Dawid and Skene 1979), so

    P(a | k, θ, w) = θ · Cw[k, a] + (1 − θ) · mean over j of Cw[j, a]
    Cw[j, ·] ~ Dirichlet(strength · Bw[j, ·]),   Bw[j, a] ∝ crowd[j, a] · lean_w[a] · (edge_w if a = j)

`edge` is the worker's odds of being right over the crowd's. How strongly each tier is drawn to the next is learnt
from how well a worker's other answers predict each one. So a worker with few answers costs about one number, and a
busy one gets a full matrix. The fit is EM on the posterior means.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.model.evidence import FEWEST_STEPS, Evidence, has_settled

ALL_CLEAR = (1.0,)
GRADED = (1.0, 0.55, 0.25)  # about even steps in log θ, since what a task costs goes with 1/θ²
STEPS, EFFORT = (8, 40), 8_000_000  # at most: a large job gets fewer steps, down to the first number
BUSY = 0.02  # pairs an answer: with fewer, no answer is a large part of its worker's record
SAMPLE = 5000  # answers enough to learn two numbers from
CHUNK = 200_000  # cells at a time, which fit in the processor's cache
VOTED = 30.0  # tasks imagined to share out as the votes do, so that a class does not die out in a small job
IMAGINED = 4.0  # so many tasks, or answers in each cell of the crowd's matrix, are imagined to follow the first guess


@dataclass(frozen=True, eq=False)
class Crowd:
    """What is learnt from the whole job. A strength is the number of answers that a prior is worth."""

    confusion: Floats  # labels × perceived classes
    accuracy: float = 0.7
    accuracy_strength: float = 5.0
    lean_strength: float = 10.0
    matrix_strength: float = 10.0

    @classmethod
    def first_guess(cls, classes: int) -> "Crowd":
        return cls(_even_matrix(cls.accuracy, classes))


class Records(NamedTuple):
    """A row a worker, in expected counts."""

    perceived: Floats  # by class
    given: Floats  # by label
    right: Floats

    def accuracy(self, crowd: Crowd) -> Floats:
        strength = crowd.accuracy_strength
        return np.asarray((strength * crowd.accuracy + self.right) / (strength + self.given.sum(axis=1)))

    def surplus(self, crowd: Crowd) -> tuple[Floats, Floats]:
        """How much oftener each label was given than the worker's accuracy explains, and the variance of that."""
        matrix, gain = crowd.confusion, _edge(self.accuracy(crowd), crowd)[:, None] - 1
        own = np.diag(matrix)
        scale = 1 / (1 + own * gain)
        share = self.perceived * scale
        expected = share @ matrix.T + share * own * gain
        squares = (share * scale) @ matrix.T**2 + share * scale * own**2 * gain * (gain + 2)
        return self.given - expected, np.maximum(expected - squares, 1e-9)

    def lean(self, crowd: Crowd) -> Floats:
        """One Newton step from no lean, under a normal prior on its logarithm."""
        surplus, variance = self.surplus(crowd)
        step = surplus / (variance + crowd.lean_strength) * (1 - 1 / len(crowd.confusion))
        return np.asarray(np.exp(np.clip(step, -3, 3)))

    def cells(
        self, crowd: Crowd, lean: Floats, worker: Ints, label: Ints, counts: Floats, left_out: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """For pairs of a worker and a label, that label's chance under each perceived class: Cw, and its prior Bw.

        `counts` are the pairs' own. `left_out` is one answer's share in them, for a pair that stands for that answer.
        """
        rows, matrix = np.arange(len(label)), crowd.confusion
        perceived, right = self.perceived[worker], self.right[worker]
        if left_out is not None:
            perceived, counts, right = perceived - left_out, counts - left_out, right - left_out[rows, label]
        strength = crowd.accuracy_strength
        edge = _edge((strength * crowd.accuracy + right) / (strength + perceived.sum(axis=1)), crowd)
        prior = matrix[label] * lean[worker, label, None]
        prior[rows, label] *= edge
        prior /= (lean @ matrix)[worker] + (np.diag(matrix) * lean)[worker] * (edge[:, None] - 1)
        cells = (crowd.matrix_strength * prior + counts) / (crowd.matrix_strength + perceived)
        return np.maximum(cells, 1e-9), prior


class ConfusionMatrices:
    """`posterior` is tasks × states, with the levels of a class side by side, and `shares` is classes × levels."""

    def __init__(
        self, evidence: Evidence, levels: tuple[float, ...], start: Floats | None = None, crowd: Crowd | None = None
    ) -> None:
        classes = evidence.answers.classes
        self._evidence, self.levels, self.looks = evidence, levels, looks(classes, levels)
        self._level_guess = level_guess(len(levels))
        self._class_guess = 1 + VOTED * evidence.votes.mean(axis=0)
        self.crowd = crowd or Crowd.first_guess(classes)
        self.chances = evidence.votes if start is None else start
        self._sample = np.flatnonzero(evidence.checked()[evidence.task])
        self._sample = self._sample[:: 1 + len(self._sample) // SAMPLE]
        self.shares = np.outer(self.chances.mean(axis=0), self._level_guess)
        self._cells: Any = None  # Cw of each pair, as the last step had it
        known = evidence.with_gold(self.chances)
        self.counts, self._in_sample = evidence.count(known).astype(float), known[evidence.task[self._sample]]

    def fit(self, steps: int | None = None) -> "ConfusionMatrices":
        answers = len(self._evidence.task)
        for step in range(1, 1 + (steps or int(np.clip(EFFORT // answers, *STEPS)))):
            before = self.chances
            self._step(learn_strengths=step <= STEPS[0] or step % 4 == 0)  # they move little after the first steps
            if not steps and step >= FEWEST_STEPS and has_settled(before, self.chances):
                break
        if len(self.counts) > BUSY * answers:
            self._leave_out()
        return self

    def records(self) -> Records:
        pairs = self._evidence.pairs
        given = np.zeros((len(pairs.starts) - 1, self.counts.shape[1]))
        given[pairs.worker, pairs.label] = self.counts.sum(axis=1)
        return Records(pairs.per_worker(self.counts), given, pairs.per_worker(pairs.diagonal(self.counts)))

    def reliability(self) -> Floats:
        """Each worker's chance of giving the class that they perceived."""
        return self.records().accuracy(self.crowd)

    def _step(self, learn_strengths: bool) -> None:
        evidence, pairs, records = self._evidence, self._evidence.pairs, self.records()
        self._learn_crowd(records)
        lean = records.lean(self.crowd)
        if learn_strengths:
            self._learn_strengths(records, lean)
        cells, _ = records.cells(self.crowd, lean, pairs.worker, pairs.label, self.counts)
        self._cells = cells
        self.posterior = evidence.posterior(np.log(cells @ self.looks.T), np.log(self.shares + 1e-12))
        self.chances = evidence.by_class(self.posterior)

        known, sampled = evidence.with_gold(self.posterior), pairs.of_answer[self._sample]
        self.counts = perceived(evidence.count(known), cells, self.looks)
        self._in_sample = perceived(known[evidence.task[self._sample]], cells[sampled], self.looks)
        states = known.sum(axis=0).reshape(self.shares.shape)
        self.shares = np.outer(
            states.sum(axis=1) + self._class_guess, states.sum(axis=0) + IMAGINED * self._level_guess
        )
        self.shares /= self.shares.sum()

    def _leave_out(self) -> None:
        """Weigh each answer by its worker's other answers alone, or one who gave few would vouch for themselves."""
        evidence, pairs, records = self._evidence, self._evidence.pairs, self.records()
        lean, known, starts = records.lean(self.crowd), evidence.with_gold(self.posterior), evidence.answers.starts
        logs = np.empty(self.posterior.shape)
        cuts = np.unique(np.searchsorted(starts, np.r_[0 : starts[-1] : CHUNK // len(self.looks), starts[-1]]))
        for first, last in pairwise(cuts):
            inside = slice(starts[first], starts[last])
            pair, task = pairs.of_answer[inside], evidence.task[inside]
            own = perceived(known[task], self._cells[pair], self.looks)
            cells, _ = records.cells(self.crowd, lean, pairs.worker[pair], pairs.label[pair], self.counts[pair], own)
            each = np.log(cells @ self.looks.T) * evidence.said.data[inside, None]
            logs[first:last] = np.add.reduceat(each, starts[first:last] - starts[first])
        self.posterior = evidence.normalised(logs, np.log(self.shares + 1e-12))
        self.chances = evidence.by_class(self.posterior)

    def _learn_crowd(self, records: Records) -> None:
        """Each worker counts by how well their record is known, so that a few busy ones do not stand for all."""
        pairs, crowd, classes = self._evidence.pairs, self.crowd, self.counts.shape[1]
        answers = records.given.sum(axis=1)
        weight = 1 / (answers + crowd.accuracy_strength)
        accuracy = float((weight @ records.right + Crowd.accuracy) / (weight @ answers + 1))
        weight *= answers.sum() / (weight @ answers + 1e-12)
        matrix = np.array([np.bincount(pairs.label, each * weight[pairs.worker], classes) for each in self.counts.T]).T
        matrix += IMAGINED * classes * _even_matrix(accuracy, classes)
        self.crowd = replace(crowd, confusion=matrix / matrix.sum(axis=0), accuracy=accuracy)

        surplus, variance = records.surplus(self.crowd)  # the lean's variance, by the method of moments
        weights = (variance + crowd.lean_strength) ** -2.0
        spread = np.sum(weights * (surplus**2 - variance)) / (np.sum(weights * variance**2) + 1e-9)
        self.crowd = replace(self.crowd, lean_strength=float(1 / np.clip(spread, 1e-3, 3)))

    def _learn_strengths(self, records: Records, lean: Floats) -> None:
        """A step up the likelihood of each sampled answer, given the worker's other answers."""
        pairs, crowd, own = self._evidence.pairs, self.crowd, self._in_sample
        pair = pairs.of_answer[self._sample]
        worker, label = pairs.worker[pair], pairs.label[pair]
        cells, prior = records.cells(crowd, lean, worker, label, self.counts[pair], left_out=own)
        fair = own * (1 if self._cells is None else cells / self._cells[pair])  # as if it had been left out before
        fair /= fair.sum(axis=1, keepdims=True)

        rows, strength = np.arange(len(own)), crowd.accuracy_strength
        others = strength + records.given.sum(axis=1)[worker] - 1
        accuracy = (strength * crowd.accuracy + records.right[worker] - own[rows, label]) / others
        right = fair[rows, label]
        slopes = (right / accuracy - (1 - right) / (1 - accuracy)) * (crowd.accuracy - accuracy) * strength / others
        crowd = replace(crowd, accuracy_strength=_climbed(strength, slopes, 1, 300))

        strength = crowd.matrix_strength
        slopes = (fair * (prior / cells - 1) * strength / (strength + records.perceived[worker] - own)).sum(axis=1)
        self.crowd = replace(crowd, matrix_strength=_climbed(strength, slopes, 2, 1000))


def looks(classes: int, levels: tuple[float, ...]) -> Floats:
    """States × classes: the chance that a task in each state is perceived as each class."""
    clear = np.array(levels)[:, None]
    return np.asarray(clear * np.eye(classes)[:, None, :] + (1 - clear) / classes).reshape(-1, classes)


def level_guess(levels: int) -> Floats:
    """Half of the tasks are clear, and the other levels share the rest."""
    return np.r_[0.5, np.full(levels - 1, 0.5 / (levels - 1))] if levels > 1 else np.ones(1)


def perceived(states: Floats, cells: Floats, looks: Floats) -> Floats:
    """From the states of some answers' tasks, the classes that those workers perceived."""
    return np.asarray(cells * ((states / (cells @ looks.T)) @ looks))


def _even_matrix(accuracy: float, classes: int) -> Floats:
    return np.where(np.eye(classes), accuracy, (1 - accuracy) / (classes - 1))


def _edge(accuracy: Floats, crowd: Crowd) -> Floats:
    accuracy = np.clip(accuracy, 1e-6, 1 - 1e-6)
    return np.asarray(accuracy / (1 - accuracy) * (1 - crowd.accuracy) / crowd.accuracy)


def _climbed(strength: float, slopes: Floats, least: float, most: float) -> float:
    """A step of Fisher scoring on the logarithm, kept short because the slopes hold only nearby."""
    step = np.clip(slopes.sum() / (slopes @ slopes + 1), -0.5, 0.5)
    return float(np.clip(strength * np.exp(step), least, most))
