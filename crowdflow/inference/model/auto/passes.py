"""The model's compiled loops: `tally` counts what each worker did, and `sweep` weighs each task's answers."""

from typing import NamedTuple

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel

LEVELS = (1.0, 0.55, 0.28, 0.1)  # the chance that a worker makes out a task's class: √λ
LEAST_LIFT, RUN = 1e-9, 24  # this many likelihood ratios can be multiplied without leaving a float's range

# An answer's story, as chances: the class was made out and is the label; it was also copied; it was made out, given
# that it is not the label. That is three numbers an answer, however many classes there are.
AGREED, COPY, MISSED = range(3)
# A worker's record, as expected counts. The sums of products measure how much the record is worth. Three columns
# for each class follow: how often it was made out, the squares of that, and how often its label was guessed.
MADE_OUT, COPIED, GUESSED, COPIED_COPIED, COPIED_MADE_OUT, MADE_OUT_MADE_OUT, SEEN, SEEN_SEEN, GUESSES = range(9)
PER_CLASS = 3


class Graph(NamedTuple):
    starts: Ints
    worker: Ints
    label: Ints
    habit: Ints


class Priors(NamedTuple):
    """What is learnt from the whole job. A strength is the number of answers that a prior is worth."""

    states: Floats  # classes × levels: the share of the tasks in each
    skill: float
    skill_strength: float
    lean: Floats  # by label
    lean_strength: float
    mixups: Floats  # labels × classes: how much commoner that mistake is than the leans explain
    mixup_scale: Floats  # workers × classes: keeps a worker's chances summing to 1 under the mixups
    matrix_strength: float


@fast_kernel
def tally(graph: Graph, stories: Floats, chances: Floats, records: Floats, matrices: Floats) -> None:
    """Fill the records, and `matrices` (habits × classes). A task with one answer says nothing about its worker."""
    starts, worker, label, habit = graph
    records[:], matrices[:] = 0.0, 0.0
    for i in range(len(chances)):
        if starts[i + 1] - starts[i] == 1:
            continue
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j, given, copy, clear = np.uint32(worker[e]), np.uint16(label[e]), np.float64(stories[e, COPY]), 0.0
            for k in range(chances.shape[1]):
                part = stories[e, AGREED] if k == given else stories[e, MISSED] * chances[i, k]
                matrices[habit[e], k] += part
                records[j, SEEN + PER_CLASS * k] += part
                records[j, SEEN_SEEN + PER_CLASS * k] += part * part
                clear += part
            records[j, MADE_OUT] += clear
            records[j, COPIED] += copy
            records[j, GUESSED] += 1 - copy
            records[j, COPIED_COPIED] += copy * copy
            records[j, COPIED_MADE_OUT] += copy * clear
            records[j, MADE_OUT_MADE_OUT] += clear * clear
            records[j, GUESSES + PER_CLASS * given] += 1 - copy


@fast_kernel
def sweep(
    graph: Graph, priors: Priors, records: Floats, matrices: Floats, stories: Floats, chances: Floats
) -> tuple[Floats, float, float]:
    """Update the chances and the stories, judging each answer by the worker's other answers alone.

    Returns the tasks in each state, how far the chances moved, and Σ log P(answer | all the other answers).
    """
    starts, worker, label, habit = graph
    states, skill, skill_strength, lean, lean_strength, mixups, mixup_scale, matrix_strength = priors
    classes, most = chances.shape[1], np.diff(starts).max()
    lift = np.empty((most, classes))  # P(answer | class made out) / P(answer | guess)
    guess, copy_share = np.empty(most), np.empty(most)
    belief, logs, counts = np.empty_like(states), np.empty_like(states), np.zeros_like(states)
    moved, score, product = 0.0, 0.0, 1.0
    for i in range(len(chances)):
        first, count = starts[i], starts[i + 1] - starts[i]
        tallied = 1.0 if count > 1 else 0.0
        for k in range(classes):
            for d in range(len(LEVELS)):
                belief[k, d], logs[k, d] = states[k, d], 0.0

        for a in range(count):
            e = np.uint64(first + a)
            j, given = np.uint32(worker[e]), np.uint16(label[e])
            agreed, missed = tallied * stories[e, AGREED], tallied * stories[e, MISSED]
            copy, clear = tallied * stories[e, COPY], agreed + missed * (1 - chances[i, given])
            copies = skill_strength * skill + records[j, COPIED] - copy
            copies /= skill_strength + records[j, MADE_OUT] - clear
            says = lean_strength * lean[given] + records[j, GUESSES + PER_CLASS * given] - (tallied - copy)
            says /= lean_strength + records[j, GUESSED] - (tallied - copy)
            slip = (1 - copies) * says
            guess[a], copy_share[a] = says, copies / (copies + slip)
            for k in range(classes):
                part = agreed if k == given else missed * chances[i, k]
                expected = copies + slip if k == given else slip * mixups[given, k] * mixup_scale[j, k]
                cell = matrix_strength * expected + matrices[habit[e], k] - part
                row = matrix_strength + records[j, SEEN + PER_CLASS * k] - part
                lift[a, k] = ratio = max(cell / (row * says), LEAST_LIFT)
                for d in range(len(LEVELS)):
                    belief[k, d] *= 1 + LEVELS[d] * (ratio - 1)
            if a % RUN == RUN - 1:
                logs += np.log(belief)
                belief[:] = 1.0
        if count >= RUN:
            belief *= np.exp(logs - logs.max())
        moved += _settle(belief, chances, i, counts, tallied)
        if not tallied:
            continue

        for a in range(count):
            e = np.uint64(first + a)
            surprise = agreed = missed = others = 0.0
            for k in range(classes):
                clear = 0.0
                for d in range(len(LEVELS)):
                    without = belief[k, d] / (1 + LEVELS[d] * (lift[a, k] - 1))
                    surprise, clear = surprise + without, clear + without * LEVELS[d]
                match = 1.0 * (k == label[e])
                agreed += match * clear * lift[a, k]
                missed += (1 - match) * clear * lift[a, k]
                others += (1 - match) * chances[i, k]
            stories[e, AGREED], stories[e, COPY] = agreed, agreed * copy_share[a]
            stories[e, MISSED] = missed / others if others else 1.0
            product *= guess[a] / surprise
            if product < 1e-200:  # a logarithm now and then costs far less than one an answer
                score, product = score + np.log(product), 1.0
    return counts, moved, score + np.log(product)


@fast_kernel
def _settle(belief: Floats, chances: Floats, task: int, counts: Floats, weight: float) -> float:
    """Normalise a task's belief, count it, and store its chances. Returns how far they moved."""
    total = moved = 0.0
    for k in range(len(belief)):
        for d in range(len(LEVELS)):
            total += belief[k, d]
    for k in range(len(belief)):
        chance = 0.0
        for d in range(len(LEVELS)):
            belief[k, d] /= total
            counts[k, d] += weight * belief[k, d]
            chance += belief[k, d]
        moved += abs(chance - chances[task, k]) / 2
        chances[task, k] = chance
    return moved


@fast_kernel
def misfit(priors: Priors, worker: Ints, label: Ints, skills: Floats, leans: Floats, matrices: Floats) -> Floats:
    """Σ count² / prior chance along each row of each confusion matrix, which is most of its χ²: workers × classes."""
    sums, mixups, mixup_scale = np.zeros_like(leans), priors.mixups, priors.mixup_scale
    for h in range(len(matrices)):
        j, given = worker[h], label[h]
        slip = (1 - skills[j]) * leans[j, given]
        for k in range(matrices.shape[1]):
            expected = skills[j] + slip if k == given else slip * mixups[given, k] * mixup_scale[j, k]
            sums[j, k] += matrices[h, k] ** 2 / expected
    return sums
