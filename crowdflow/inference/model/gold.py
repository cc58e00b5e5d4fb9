"""Learning from known labels how far to trust each model: stacking (Wolpert 1992) by a logistic regression.

    log P(class k | answers) = α · log chance[k] + Σ βₘ · opinionₘ[k] + offset[k] + constant

The prior is α = 1 and nothing else, which is the answer without gold. How far the gold may pull away from that is
itself weighed by the evidence, so a model that was right stays as it was. The regression is on the answers, so it
does no harm that the gold was chosen by them, as an audit's is.
"""

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.model.evidence import Evidence, softmax

# Standard deviations of the prior, for α and each β, and for the offsets: from "the model is right" to "far off".
SPREADS = ((0.03, 0.05), (0.12, 0.4), (0.3, 1.0), (0.6, 1.5))
BELIEF = (0.7, 0.1, 0.1, 0.1)  # in each of those, beforehand
MOST_GOLD = 5000  # tasks enough to fit so few numbers
STRAIGHT = 6.0  # nats: log odds beyond about this are flattened, or one misleading task would outweigh all the rest
BACKING = 5.0  # answers: what the crowd's record on the gold counts for in each worker's own
NEWTON_STEPS = 25


def learn_from_gold(evidence: Evidence, blind: list[Floats], gain: Floats) -> Floats:
    """`blind` is the chances and the opinions without the gold, and `gain` what seeing it adds to their log odds.

    Only the first can be judged by the gold. The second is trusted as far as the first turn out to be.
    """
    assert evidence.gold is not None
    known = np.flatnonzero(evidence.gold >= 0)
    known = known[:: 1 + len(known) // MOST_GOLD]
    before = _flattened(np.log(np.maximum(blind[0], 1e-26)))
    features = [before, _flattened(_by_record_on_gold(evidence)), *blind[2:]]
    on_gold = np.stack([each[known] for each in features], axis=-1)
    weights, evidences = zip(*(_fit(on_gold, evidence.gold[known], *spread) for spread in SPREADS), strict=True)
    found, centred = np.zeros_like(before), blind[1] - blind[1].mean(axis=1, keepdims=True)
    for weight, share in zip(weights, softmax(np.log(BELIEF) + evidences), strict=True):
        scores = np.tensordot(weight[: len(features)], features, 1)
        trust = np.clip(np.sum(scores * centred) / (np.sum(centred**2) + 1e-9), 0, 1)
        found += share * softmax(scores + weight[len(features) :] + trust * gain)
    return found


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


def _fit(features: Floats, truth: Ints, spread: float, offset_spread: float) -> tuple[Floats, float]:
    """The likeliest weights and offsets, and Laplace's log evidence. `features` is tasks × classes × features."""
    tasks, classes, count = features.shape
    precision = np.r_[np.full(count, spread), np.full(classes, offset_spread)] ** -2.0
    start, chosen = np.eye(len(precision))[0], np.eye(classes)[truth]

    def judged(weights: Floats) -> tuple[float, Floats]:
        chances = softmax(features @ weights[:count] + weights[count:])
        return float(np.log(chances[np.arange(tasks), truth]).sum() - precision @ (weights - start) ** 2 / 2), chances

    weights, (height, chances) = start, judged(start)
    for _ in range(NEWTON_STEPS):
        weighted, miss = features * chances[:, :, None], chosen - chances
        slope = np.r_[np.einsum("tk,tkf->f", miss, features), miss.sum(axis=0)] - precision * (weights - start)
        means, across = np.c_[weighted.sum(axis=1), chances], weighted.sum(axis=0)
        squares = weighted.reshape(-1, count).T @ features.reshape(-1, count)
        curve = np.block([[squares, across.T], [across, np.diag(chances.sum(axis=0))]])
        curve += np.diag(precision) - means.T @ means
        step = np.linalg.solve(curve, slope)
        if slope @ step < 1e-6:
            break
        while judged(weights + step)[0] < height - 1e-9:
            step /= 2
        weights = weights + step
        height, chances = judged(weights)
    return weights, height + float(np.log(precision).sum() - np.linalg.slogdet(curve)[1]) / 2
