"""Dawid and Skene (1979): a confusion matrix for each worker, fitted by EM from the shares of the votes.

P(class k | answers) ∝ share(k) · Π confusion[worker, k, answer]

A gold task's chances are held at its known class, so its answers count towards the right row of each matrix.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import special

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel
from crowdflow.inference.answers import AnswerTable, WorkerLabels
from crowdflow.inference.baselines.majority import majority
from crowdflow.inference.estimate import Estimate
from crowdflow.inference.sparse_sums import column_sums, row_sums

MOST_ITERATIONS = 100  # crowd-kit's default
SETTLED = 1e-5  # the largest change in any task's chance at which EM stops; far below what is printed
FLOOR = 1e-10  # under every count, so that no single answer rules a class out
UNCHANGED = 1e-13  # a change in a chance that is far below FLOOR, and need not be counted yet


def dawid_skene(answers: AnswerTable, iterations: int | None = None, gold: Ints | None = None) -> Estimate:
    """Maximum likelihood with no priors, so its confidence is too high where workers have few answers."""
    if len(answers) == answers.workers:  # a matrix fitted to one answer explains it under any class
        return majority(answers)
    pairs, chances = answers.worker_labels(), answers.vote_shares()
    known = np.full(answers.tasks, -1) if gold is None else gold.astype(np.int64)
    if gold is not None:
        chances[known >= 0] = np.eye(answers.classes)[known[known >= 0]]
    counts = _count(answers.starts, pairs.of_answer, chances, len(pairs.label))
    steps = (_steps_of_two_classes if answers.classes == 2 else _steps)(answers, pairs, known, chances, counts)
    for change in islice(steps, iterations or MOST_ITERATIONS):
        if iterations is None and change < SETTLED:
            break
    return Estimate(chances, pairs.per_worker(pairs.diagonal(counts)) / pairs.per_worker(counts.sum(axis=1)))


def _steps(answers: AnswerTable, pairs: WorkerLabels, gold: Ints, chances: Floats, counts: Floats) -> Iterator[float]:
    """Each step of EM renews the chances and the counts in place, and yields the largest change in a chance."""
    while True:
        yield _step(answers.starts, pairs.of_answer, np.log(_confusion(pairs.starts, counts)), gold, chances, counts)


def _steps_of_two_classes(
    answers: AnswerTable, pairs: WorkerLabels, gold: Ints, chances: Floats, counts: Floats
) -> Iterator[float]:
    """The same on log odds. Only tasks whose chance has moved are counted again (Neal and Hinton's sparse EM)."""
    counted, given, known = chances[:, 1].copy(), counts.sum(axis=1), np.flatnonzero(gold >= 0)
    while True:
        confusion, shares = _confusion(pairs.starts, counts), chances[:, 1].sum()
        prior = np.log((shares + FLOOR) / (answers.tasks - shares + FLOOR))
        odds = prior + row_sums(answers.starts, pairs.of_answer, np.log(confusion[:, 1] / confusion[:, 0]))
        positive = special.expit(odds)
        positive[known] = gold[known]
        moved = positive - counted
        moved[np.abs(moved) < UNCHANGED] = 0
        counted += moved
        counts[:, 1] += column_sums(answers.starts, pairs.of_answer, moved, len(counts))
        counts[:, 0], chances[:, 0], chances[:, 1] = given - counts[:, 1], 1 - positive, positive
        yield float(np.abs(moved).max())


@fast_kernel
def _count(starts: Ints, pair: Ints, chances: Floats, pairs: int) -> Floats:
    """How often each worker gave each label to each class."""
    counts = np.zeros((pairs, chances.shape[1]))
    for i in range(len(chances)):
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            for k in range(chances.shape[1]):
                counts[pair[e], k] += chances[i, k]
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
def _step(starts: Ints, pair: Ints, weights: Floats, gold: Ints, chances: Floats, counts: Floats) -> float:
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
                evidence += weights[pair[e], k]
            score[k], best = evidence, max(best, evidence)
        for k in range(classes):
            score[k] = np.exp(score[k] - best)
            total += score[k]
        for k in range(classes):
            chance = score[k] / total if gold[i] < 0 else 1.0 * (gold[i] == k)
            change, chances[i, k] = max(change, abs(chance - chances[i, k])), chance
            for e in range(first, last):
                counts[pair[e], k] += chance
    return change
