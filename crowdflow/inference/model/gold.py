"""Learning from known labels how far to trust each model: stacking (Wolpert 1992) by a logistic regression.

    log P(class k | answers) = α · log chance[k] + Σ βₘ · opinionₘ[k] + offset[k] + constant

but for a share of misleading tasks, whose class has nothing to do with the answers. The prior is α = 1 and nothing
else, which is near the answer without gold. How far the gold may pull away from that is itself weighed by the
evidence, so a model that was right stays as it was. The regression is on the answers, so it does no harm that the gold
was chosen by them, as an audit's is.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.model.evidence import Evidence, softmax

# Each value has the belief in it beforehand. They were set with the public sets in view, and hardly matter there.
# Standard deviations of the prior, for α and each β, and for the offsets: from "the model is right" to "far off".
SPREADS = {(0.03, 0.05): 0.4, (0.12, 0.4): 0.15, (0.3, 0.8): 0.15, (0.7, 0.3): 0.15, (0.7, 2.0): 0.15}
MISLEADING = {0.0: 0.5, 0.04: 0.2, 0.12: 0.2, 0.3: 0.1}
RIGHT_AS_IT_IS = 0.2
MOST_GOLD = 5000  # tasks enough to fit so few numbers
STRAIGHT = 4.0  # nats: log odds beyond about this are flattened, or one misleading task would outweigh all the rest
BACKING = 5.0  # answers: what the crowd's record on the gold counts for in each worker's own
NEWTON_STEPS, NEGLIGIBLE = 25, 1e-3


class _Guess(NamedTuple):
    weights: Floats | None  # None leaves the model's chances as they are
    misleading: float
    evidence: float  # the log of its belief beforehand times the chance of the gold


def learn_from_gold(evidence: Evidence, blind: list[Floats], gain: Floats) -> Floats:
    """`blind` is the chances and the opinions without the gold, and `gain` what seeing it adds to their log odds.

    Only the first can be judged by the gold. The second is trusted as far as the first turn out to be.
    """
    assert evidence.gold is not None
    known = np.flatnonzero(evidence.gold >= 0)
    known = known[:: 1 + len(known) // MOST_GOLD]
    logs = np.log(np.maximum(blind[0], 1e-26))
    features = [_flattened(logs), _flattened(_by_record_on_gold(evidence)), *blind[2:]]
    on_gold, truth = np.stack([each[known] for each in features], axis=-1), evidence.gold[known]
    guesses = [_Guess(None, 0.0, float(np.log(RIGHT_AS_IT_IS) + logs[known, truth].sum()))]
    for (spreads, belief), (misleading, also) in product(SPREADS.items(), MISLEADING.items()):
        weights, height = _fit(on_gold, truth, *spreads, misleading)
        guesses.append(_Guess(weights, misleading, height + np.log((1 - RIGHT_AS_IT_IS) * belief * also)))

    found, centred = np.zeros_like(logs), blind[1] - blind[1].mean(axis=1, keepdims=True)
    for guess, share in zip(guesses, softmax(np.array([each.evidence for each in guesses])), strict=True):
        if share > NEGLIGIBLE:
            scores = logs if guess.weights is None else np.tensordot(guess.weights[: len(features)], features, 1)
            offsets = 0 if guess.weights is None else guess.weights[len(features) :]
            trust = np.clip(np.sum(scores * centred) / (np.sum(centred**2) + 1e-9), 0, 1)
            found += share * _mixed(softmax(scores + offsets + trust * gain), guess.misleading)
    return np.asarray(found / found.sum(axis=1, keepdims=True))


def _mixed(chances: Floats, misleading: float) -> Floats:
    return np.asarray((1 - misleading) * chances + misleading / chances.shape[1])


def _flattened(logs: Floats) -> Floats:
    return np.asarray(STRAIGHT * np.arcsinh((logs - logs.max(axis=1, keepdims=True)) / STRAIGHT))


def _by_record_on_gold(evidence: Evidence) -> Floats:
    """Log likelihoods from confusion matrices that are counted on the gold alone, without the task's own."""
    assert evidence.gold is not None
    pairs, classes = evidence.pairs, evidence.answers.classes
    truth = (evidence.gold[:, None] == np.arange(classes)).astype("f")
    counts = evidence.count(truth)
    crowd = np.array([np.bincount(pairs.label, each, classes) for each in counts.T]).T + 1 + np.eye(classes)
    rows = pairs.per_worker(counts)[pairs.worker] + BACKING
    logs = evidence.said @ np.log((counts + BACKING * (crowd / crowd.sum(axis=0))[pairs.label]) / rows)

    own = np.flatnonzero(evidence.gold[evidence.task] >= 0)
    task, pair = evidence.task[own], pairs.of_answer[own]
    label, true, votes = pairs.label[pair], evidence.gold[task], evidence.answers.votes()
    usual = (crowd[label, true] - votes[task, label]) / (crowd.sum(axis=0)[true] - votes.sum(axis=1)[task])
    without = np.log((counts[pair, true] - 1 + BACKING * usual) / (rows[pair, true] - 1))
    return np.where(truth, np.bincount(task, evidence.said.data[own] * without, len(logs))[:, None], logs)


def _fit(features: Floats, truth: Ints, spread: float, offset_spread: float, misleading: float) -> tuple[Floats, float]:
    """The likeliest weights and offsets, and Laplace's log evidence. `features` is tasks × classes × features."""
    tasks, classes, count = features.shape
    precision = np.r_[np.full(count, spread), np.full(classes, offset_spread)] ** -2.0
    start, chosen = np.eye(len(precision))[0], np.eye(classes)[truth]

    def judged(weights: Floats) -> tuple[float, Floats]:
        chances = softmax(features @ weights[:count] + weights[count:])
        likelihood = _mixed(chances, misleading)[np.arange(tasks), truth]
        return float(np.log(likelihood).sum() - precision @ (weights - start) ** 2 / 2), chances

    weights, (height, chances) = start, judged(start)
    for _ in range(NEWTON_STEPS):
        # As in EM, each task counts by its chance of not being a misleading one.
        counts = ((1 - misleading) * chances / _mixed(chances, misleading))[np.arange(tasks), truth, None]
        weighted, miss = features * (counts * chances)[:, :, None], counts * (chosen - chances)
        slope = np.r_[np.einsum("tk,tkf->f", miss, features), miss.sum(axis=0)] - precision * (weights - start)
        means, across = np.c_[np.einsum("tk,tkf->tf", chances, features), chances], weighted.sum(axis=0)
        squares = weighted.reshape(-1, count).T @ features.reshape(-1, count)
        curve = np.block([[squares, across.T], [across, np.diag((counts * chances).sum(axis=0))]])
        curve += np.diag(precision) - means.T @ (counts * means)
        step = np.linalg.solve(curve, slope)
        if slope @ step < 1e-6:
            break
        while judged(weights + step)[0] < height - 1e-9:
            step /= 2
        weights = weights + step
        height, chances = judged(weights)
    return weights, height + float(np.log(precision).sum() - np.linalg.slogdet(curve)[1]) / 2
