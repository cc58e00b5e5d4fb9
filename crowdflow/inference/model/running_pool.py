"""The pool of `auto`, kept up to date between two fits.

Each new batch is weighed by its worker's confusion matrix, and counts towards that matrix. All else waits for the
next fit.
"""

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.model.auto import independent_workers, pooled
from crowdflow.inference.model.confusion_matrices import GRADED, ConfusionMatrices, Records, perceived

STEPS = 8  # of each model: enough to choose tasks by, at a third of the cost of a full fit


class RunningPool:
    """`likelihood` is tasks × states up to a factor, and `prior` is flat, as in belief propagation's `Side`."""

    root_clarity = np.array(GRADED)

    def __init__(self, answers: AnswerTable, tasks: int) -> None:
        evidence, plain = independent_workers(answers, STEPS, None)
        graded = ConfusionMatrices(evidence, GRADED, crowd=plain.crowd).fit(STEPS)
        chances = pooled(evidence, plain, STEPS, graded=graded)[0].chances
        self._crowd, self._looks, self._classes = graded.crowd, graded.looks, answers.classes
        levels = graded.posterior.reshape(answers.tasks, answers.classes, -1) + 1e-30
        states = np.tile(np.outer(chances.mean(axis=0), graded.shares.sum(axis=0)), (tasks, 1, 1))
        states[answers.task_ids] = levels / levels.sum(axis=2, keepdims=True) * chances[:, :, None]
        self.likelihood = (states.reshape(tasks, -1) + 1e-20).astype(np.float32)
        self.prior = np.ones(len(self._looks), np.float32)
        self._fitted = dict(zip(answers.worker_ids.tolist(), range(answers.workers), strict=True))
        self._pairs, self._fitted_counts = evidence.pairs, graded.counts
        self._counts: dict[int, Floats] = {}  # labels × perceived classes, of those who have come since
        self._information: dict[int, float] = {}
        skills = (self._classes * graded.reliability() - 1) / (self._classes - 1)
        self.newcomer_information = float(np.mean(skills**2) + self._skill_variance(np.bincount(answers.worker)).mean())

    def add(self, worker: int, tasks: Ints, labels: Ints) -> None:
        counts, states = self._counts_of(worker), self.likelihood[tasks]
        cells = self._matrix(counts)[labels]
        after = states * (cells @ self._looks.T)
        own = perceived(after / after.sum(axis=1, keepdims=True), cells, self._looks)
        np.add.at(counts, labels, own)
        states = states * (self._matrix(counts, labels, own) @ self._looks.T)
        self.likelihood[tasks] = states / states.sum(axis=1, keepdims=True) + 1e-20
        self._information.pop(worker, None)

    def information(self, worker: int) -> float:
        """E[skill²], where skill is Youden's index: it is 0 for one who says the same whatever they see."""
        if worker not in self._information:
            counts = self._counts_of(worker)
            skill = (np.trace(self._matrix(counts)) - 1) / (self._classes - 1)
            self._information[worker] = float(skill**2 + self._skill_variance(counts.sum()))
        return self._information[worker]

    def _skill_variance(self, answers: Floats | Ints) -> Floats:
        accuracy, scale = self._crowd.accuracy, self._classes / (self._classes - 1)
        return np.asarray(scale**2 * accuracy * (1 - accuracy) / (answers + self._crowd.accuracy_strength + 1))

    def _counts_of(self, worker: int) -> Floats:
        if worker not in self._counts:
            counts = self._counts[worker] = np.zeros((self._classes, self._classes))
            if (row := self._fitted.get(worker)) is not None:
                own = slice(*self._pairs.starts[row : row + 2])
                counts[self._pairs.label[own]] = self._fitted_counts[own]
        return self._counts[worker]

    def _matrix(self, counts: Floats, labels: Ints | None = None, left_out: Floats | None = None) -> Floats:
        """A row for each label, or for each of these answers without itself."""
        labels = np.arange(self._classes) if labels is None else labels
        record = Records(counts.sum(axis=0)[None], counts.sum(axis=1)[None], np.trace(counts)[None])
        worker = np.zeros(len(labels), int)
        return record.cells(self._crowd, record.lean(self._crowd), worker, labels, counts[labels], left_out)[0]
