"""Dawid and Skene (1979): a confusion matrix for each worker, fitted by EM from the shares of the votes.

P(class k | answers) ∝ share(k) · Π confusion[worker, k, answer]
"""

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.baselines.majority import majority
from crowdflow.inference.estimate import Estimate

MOST_ITERATIONS = 100
SETTLED = 1e-5  # the largest change in any task's chance at which EM stops
FLOOR = 1e-10  # under every count, so that no single answer rules a class out


def dawid_skene(answers: AnswerTable, iterations: int | None = None) -> Estimate:
    """Maximum likelihood with no priors, so its confidence is too high where workers have few answers."""
    if len(answers) == answers.workers:  # a matrix fitted to one answer explains it under any class
        return majority(answers)
    habits, chances = answers.worker_labels(), answers.vote_shares()
    counts = _count(answers.starts, habits.of_answer, chances, len(habits.label))
    step = _step_two_classes if answers.classes == 2 else _step
    for _ in range(iterations or MOST_ITERATIONS):
        weights = np.log(_confusion(habits.starts, counts))
        change = step(answers.starts, habits.of_answer, weights, chances, counts)
        if iterations is None and change < SETTLED:
            break
    return Estimate(chances, habits.per_worker(habits.diagonal(counts)) / habits.per_worker(counts.sum(axis=1)))


@fast_kernel
def _count(starts: Ints, habit: Ints, chances: Floats, habits: int) -> Floats:
    """How often each worker gave each label to each class."""
    counts = np.zeros((habits, chances.shape[1]))
    for i in range(len(chances)):
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            for k in range(chances.shape[1]):
                counts[habit[e], k] += chances[i, k]
    return counts


@fast_kernel
def _confusion(starts: Ints, counts: Floats) -> Floats:
    confusion = np.maximum(counts, FLOOR)
    for j in range(len(starts) - 1):
        for k in range(counts.shape[1]):
            total = 0.0
            for h in range(starts[j], starts[j + 1]):
                total += confusion[h, k]
            for h in range(starts[j], starts[j + 1]):
                confusion[h, k] /= total
    return confusion


@fast_kernel
def _step(starts: Ints, habit: Ints, weights: Floats, chances: Floats, counts: Floats) -> float:
    """New chances and their counts, in one pass over the answers. Returns the largest change."""
    tasks, classes = chances.shape
    prior, score, change = np.log(chances.sum(axis=0) + FLOOR), np.empty(classes), 0.0
    counts[:] = 0.0
    for i in range(tasks):
        first, last = np.uint64(starts[i]), np.uint64(starts[i + 1])
        best, total = -np.inf, 0.0
        for k in range(classes):
            evidence = prior[k]
            for e in range(first, last):
                evidence += weights[habit[e], k]
            score[k], best = evidence, max(best, evidence)
        for k in range(classes):
            score[k] = np.exp(score[k] - best)
            total += score[k]
        for k in range(classes):
            chance = score[k] / total
            change, chances[i, k] = max(change, abs(chance - chances[i, k])), chance
            for e in range(first, last):
                counts[habit[e], k] += chance
    return change


@fast_kernel
def _step_two_classes(starts: Ints, habit: Ints, weights: Floats, chances: Floats, counts: Floats) -> float:
    """The same step on log odds, which halves the work."""
    prior = np.log((chances[:, 1].sum() + FLOOR) / (chances[:, 0].sum() + FLOOR))
    ratio, positives, change = weights[:, 1] - weights[:, 0], np.zeros(len(counts)), 0.0
    for i in range(len(chances)):
        first, last = np.uint64(starts[i]), np.uint64(starts[i + 1])
        odds = prior
        for e in range(first, last):
            odds += ratio[habit[e]]
        chance = 1 / (1 + np.exp(-odds))
        change = max(change, abs(chance - chances[i, 1]))
        chances[i, 0], chances[i, 1] = 1 - chance, chance
        for e in range(first, last):
            positives[habit[e]] += chance
    for h in range(len(counts)):
        counts[h, 0], counts[h, 1] = counts[h, 0] + counts[h, 1] - positives[h], positives[h]
    return change
