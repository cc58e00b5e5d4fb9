"""Answers fit a model just as well with its classes renamed. Only the votes say which reading is meant."""

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.model.evidence import Evidence

SURE = 3.0  # standard errors below chance
DECISIVE = 3.0  # times as many gold labels right: three against none are enough
MANY = 0.2  # of the answers: from this share on, the contrary workers might be the ones who are right


def nearest_reading(evidence: Evidence, chances: Floats) -> Floats:
    """The chances with their classes in the order that agrees with most votes."""
    return chances[:, _best_order(evidence.votes.T @ chances)]


def read_by_gold(gold: Ints, chances: Floats, opinions: list[Floats]) -> list[Floats]:
    """The chances and the opinions, in another order of the classes if the gold leaves no doubt about it."""
    known = np.flatnonzero(gold >= 0)
    agreement = np.eye(chances.shape[1])[gold[known]].T @ chances[known]
    order = _best_order(agreement)
    is_decisive = np.trace(agreement[:, order]) >= DECISIVE * (np.trace(agreement) + 0.9)
    return [each[:, order] if is_decisive else each for each in (chances, *opinions)]


def _best_order(agreement: Floats) -> Ints:
    """For each row, the column that goes with it."""
    own = np.diag(agreement)
    if (agreement + agreement.T <= own + own[:, None] + 1e-9).all():  # no swap gains
        return np.arange(len(own))
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    return np.asarray(linear_sum_assignment(agreement, maximize=True)[1])


def other_reading(evidence: Evidence, chances: Floats) -> tuple[str, ...]:
    """A warning where many answers come from workers who are taken to be worse than chance."""
    if evidence.offset is not None:
        return ()
    answers, pairs = evidence.answers, evidence.pairs
    given, right = np.bincount(answers.worker), evidence.right_by_worker(chances)
    shares = np.bincount(chances.argmax(axis=1), np.diff(answers.starts), answers.classes) / len(answers)
    # By chance, for a worker who gives their labels as often as they do, whatever the task.
    lucky = np.bincount(pairs.worker, np.bincount(pairs.of_answer) * shares[pairs.label])
    contrary = lucky - right > SURE * np.sqrt(lucky * (1 - lucky / given) + 1)
    if (share := given[contrary].sum() / len(answers)) < MANY:
        return ()
    return (
        f"the answers allow two readings: {contrary.sum():,} of {answers.workers:,} workers, with {share:.0%} of the "
        "answers, steadily contradict the others. The labels follow the side with more votes. If that is the wrong "
        "side, they are the wrong way round, whatever their confidence. A few known labels (--gold) settle it.",
    )
