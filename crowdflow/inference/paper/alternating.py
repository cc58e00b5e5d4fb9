"""Alternating minimisation, from "Alternative inference algorithm for the generalized DS model" of Khetan and Oh.

It maximises Σ log(q·p + q̄·p̄, or its complement for a 0) + Σ log Beta(q) + Σ log Beta(p), over every p and then over
every q in turn. With θ = 2q − 1, w = 2p − 1 and a = ±1, an answer's chance is (1 + a·θ·w) / 2, so both steps are the
same concave problem in one number.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.baselines.weighted_votes import WeightedVotes
from crowdflow.inference.estimate import Estimate

TASK_PRIOR, WORKER_PRIOR = (1.0, 1.0), (2.0, 1.0)  # Beta(a, b): flat for q, and for p the mildest that favours p > ½
MOST_ITERATIONS = 50  # a backstop
SETTLED = 1e-3  # the mean change in θ at which the iteration stops; far below its sampling noise
EDGE = 1 - 1e-6  # θ and w stay inside ±EDGE, so that no answer is impossible


def alternating(answers: AnswerTable, iterations: int | None = None) -> Estimate:
    """The label is the sign of θ, which is that of Σaw. The confidence is that of a vote weighted by w."""
    before: Floats = np.zeros(answers.tasks)
    for signed_clarity, skill in islice(steps(answers), iterations or MOST_ITERATIONS):  # noqa: B007
        if not iterations and np.abs(signed_clarity - before).mean() < SETTLED:
            break
        before = signed_clarity
    task, weight = answers.task(), skill[answers.worker]
    cells = 2 * task + (answers.label ^ (weight < 0))
    weights = np.bincount(cells, np.abs(weight), 2 * answers.tasks).reshape(-1, 2)
    votes = WeightedVotes(weights.astype(float), np.bincount(task, weight**2).astype(float))
    return Estimate(votes.chances(), (1 + skill) / 2, signed_clarity**2)


def steps(answers: AnswerTable) -> Iterator[tuple[Floats, Floats]]:
    """θ and w after each iteration, without end. It starts, as the paper does, from the shares of the votes."""
    by_worker = AnswerTable.of(answers.worker, answers.task(), answers.label)
    signed_clarity = EDGE * (2 * answers.vote_shares()[:, 1] - 1)
    skill: Floats = np.zeros(answers.workers)
    while True:
        skill = _maximise(by_worker.starts, by_worker.worker, by_worker.label, signed_clarity, skill, *WORKER_PRIOR)
        signed_clarity = _maximise(answers.starts, answers.worker, answers.label, skill, signed_clarity, *TASK_PRIOR)
        yield signed_clarity, skill


@fast_kernel
def _maximise(starts: Ints, other: Ints, label: Ints, fixed: Floats, start: Floats, a: float, b: float) -> Floats:
    """For each task or worker, the x that maximises Σ log(1 ± x·fixed) under a Beta(a, b) prior on (1 + x) / 2.

    Newton's method on the slope, inside a bracket that is halved whenever a step would leave it.
    """
    best, signed = start.copy(), np.empty(np.diff(starts).max())
    for i in range(len(best)):
        count = starts[i + 1] - starts[i]
        for n in range(count):
            e = np.uint64(starts[i] + n)
            signed[n] = (2 * label[e] - 1) * fixed[np.uint32(other[e])]
        x, low, high = best[i], -1.0, 1.0
        for _ in range(60):
            slope = (a - 1) / (1 + x) - (b - 1) / (1 - x)
            curvature = (a - 1) / (1 + x) ** 2 + (b - 1) / (1 - x) ** 2
            for n in range(count):
                term = signed[n] / (1 + x * signed[n])
                slope, curvature = slope + term, curvature + term * term
            if abs(slope) < 1e-9 or x * np.sign(slope) >= EDGE:
                break
            low, high = (x, high) if slope > 0 else (low, x)
            newton = min(max(x + slope / curvature, -EDGE), EDGE)
            x = newton if low < newton < high and abs(x) < EDGE else (low + high) / 2
        best[i] = x
    return best
