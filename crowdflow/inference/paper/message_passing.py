"""Message passing: Algorithm 2 of Khetan and Oh, after Karger, Oh and Shah.

x(i→j) = Σ A(i,j′) y(j′→i) over the task's other workers
y(j→i) = Σ A(i′,j) x(i′→j) over the worker's other tasks
"""

import math

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.baselines.weighted_votes import WeightedVotes
from crowdflow.inference.estimate import TIE, Estimate


def paper_iterations(tasks: int) -> int:
    """k = ⌈√ln m⌉."""
    return math.ceil(math.sqrt(math.log(max(tasks, 2))))


def message_passing(answers: AnswerTable, iterations: int | None = None) -> Estimate:
    """Algorithm 2 with each message divided by its number of terms.

    On a regular graph that changes no label. On real data it keeps the few workers who give most of the
    answers from drowning out the rest. The confidence is that of a vote weighted by the last messages y.
    """
    iterations = iterations or paper_iterations(answers.tasks)
    lead, weight, squares = _pass_messages(answers.starts, answers.worker, answers.label, answers.workers, iterations)
    votes = WeightedVotes(np.column_stack([weight - lead, weight + lead]) / 2, squares)
    if len(silent := np.flatnonzero(np.abs(lead) < TIE)):  # the messages cancelled, so let the votes speak
        votes.weights[silent], votes.squares[silent] = answers.votes()[silent], np.diff(answers.starts)[silent]
    return Estimate(votes.chances())


def printed_scores(answers: AnswerTable, iterations: int, rng: np.random.Generator) -> Floats:
    """The scores xᵢ exactly as the paper prints them: plain sums, from a start of N(1, 1)."""
    task, sign = answers.task(), 2.0 * answers.label - 1
    to_task = rng.normal(1, 1, len(answers))
    for _ in range(iterations - 1):
        to_worker = np.bincount(task, sign * to_task)[task] - sign * to_task
        to_task = np.bincount(answers.worker, sign * to_worker)[answers.worker] - sign * to_worker
    return np.bincount(task, sign * to_task).astype(float)


@fast_kernel
def _pass_messages(
    starts: Ints, worker: Ints, label: Ints, workers: int, iterations: int
) -> tuple[Floats, Floats, Floats]:
    """One pass over the answers an iteration, with one number kept for each: its A·y.

    Its x follows from the task's sum, and its next A·y is level − slope·x. Every worker has such a line for each label,
    so that the inner loops need no signs. A line is held as one complex number, so that one load brings both parts.
    """
    tasks = len(starts) - 1
    entry, terms = np.empty(len(worker), np.uint32), np.zeros(workers)
    for i in range(tasks):
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):  # unsigned indices skip the wrap-around test
            entry[e] = 2 * worker[e] + label[e]
            terms[np.uint32(worker[e])] += starts[i + 1] - starts[i] > 1  # a lone answer says nothing about its worker
    message, sums, weights, squares = np.zeros(len(worker)), np.zeros(tasks), np.zeros(tasks), np.zeros(tasks)
    lines, totals = np.zeros(2 * workers, np.complex128), np.zeros(2 * workers)
    lines[::2], lines[1::2] = -1, 1
    for iteration in range(iterations):
        for i in range(tasks):
            first, last = np.uint64(starts[i]), np.uint64(starts[i + 1])
            share = 1 / (last - first - 1.0) if last - first > 1 else 0.0
            before, total = sums[i], 0.0
            for e in range(first, last):
                line = lines[entry[e]]
                message[e] = line.real - line.imag * (before - message[e]) * share
                total += message[e]
            sums[i] = total
            if iteration == iterations - 1:
                weights[i], squares[i] = np.abs(message[first:last]).sum(), (message[first:last] ** 2).sum()
                continue
            for e in range(first, last):
                totals[entry[e]] += (total - message[e]) * share
        _weigh_workers(totals[1::2] - totals[::2], terms, lines.real, lines.imag)
        totals[:] = 0.0
    return sums, weights, squares


@fast_kernel
def _weigh_workers(totals: Floats, terms: Floats, level: Floats, slope: Floats) -> None:
    """Turn each worker's Σ A·x into messages, rescaled against overflow and signed so that μ > 0."""
    mean = squares = known = 0.0
    for j in range(len(totals)):
        if terms[j] > 1:
            mean, squares, known = mean + totals[j] / terms[j], squares + (totals[j] / terms[j]) ** 2, known + 1
    scale = np.copysign(np.sqrt(known / squares), mean + TIE) if squares > TIE**2 else 0.0
    typical = max(scale * mean / known, 0.1) if scale else 1.0  # for workers whom nothing else speaks of
    for j in range(len(totals)):
        share = scale / (terms[j] - 1) if terms[j] > 1 else 0.0
        weight = share * totals[j] if share else typical
        level[2 * j], level[2 * j + 1], slope[2 * j], slope[2 * j + 1] = -weight, weight, share, share
