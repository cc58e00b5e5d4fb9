"""The confidence of a weighted vote, and of the methods that end in one."""

import itertools

import numpy as np
import pandas as pd
import pytest

from crowdflow import simulate
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.baselines.weighted_votes import EASES, RIVALRIES, WeightedVotes
from crowdflow.inference.paper import message_passing
from tests.builders import small

LEVELS = {"dist": "discrete", "values": [1, 0.25, 0.0625]}
HAMMERS = {"dist": "spammer-hammer", "hammers": 0.3}
MIXED = {"dist": "uniform", "low": 0.6, "high": 0.95}


def plain(counts):
    counts = np.array(counts, float)
    return WeightedVotes(counts, counts.sum(axis=1))


@pytest.mark.parametrize("counts", [[4, 1], [0, 0], [3, 3, 1, 0], [1, 6, 4, 0], [0, 0, 2]])
def test_the_chances_are_bayes_rule_written_out(counts):
    classes = len(counts)
    kinds = list(itertools.product(RIVALRIES if classes > 2 else [0], EASES))
    shares, joint = np.random.default_rng(0).dirichlet(np.ones(len(kinds))), np.zeros(classes)
    for share, (rivalry, ease) in zip(shares, kinds, strict=True):
        for truth, rival in itertools.permutations(range(classes), 2):
            odds = np.ones(classes)
            odds[[truth, rival]] = np.exp([ease, rivalry * ease])
            joint[truth] += share * np.prod((odds / odds.sum()) ** counts)
    assert plain([counts]).chances(shares)[0] == pytest.approx(joint / joint.sum(), abs=1e-6)


def test_thousands_of_votes_neither_overflow_nor_vanish():
    chances = plain([[5000, 0, 0], [2500, 2500, 0], [0, 3000, 2000]]).chances()
    assert chances == pytest.approx(np.array([[1, 0, 0], [0.5, 0.5, 0], [0, 1, 0]]), abs=1e-6)


def test_the_same_lead_counts_for_less_among_workers_who_disagree():
    """Workers right with chance p make a lead of 3 wrong with odds ((1 − p) / p)³.

    Some doubt is added, since 15 votes a task cannot rule out a few harder tasks.
    """
    for accuracy in (0.65, 0.75):
        right = np.random.default_rng(0).binomial(15, accuracy, 4000)
        doubt = plain(np.column_stack([right, 15 - right])).chances()[right == 9, 1][0]
        assert 0.95 < doubt / (1 - doubt) / (1 / accuracy - 1) ** 3 < 1.5


@pytest.mark.parametrize("method", ["message-passing", "alternating"])
@pytest.mark.parametrize(("clarity", "reliability", "per_task"), [(LEVELS, HAMMERS, 90), (1, MIXED, 7)])
def test_fixed_predicts_its_own_error(method, clarity, reliability, per_task):
    """With a flat prior on each task, these predicted 1.6 to 2.3 times their error."""
    policy = {"name": "fixed", "kind": "fixed", "inference": method, "batch_size": max(per_task, 20)}
    tasks = {"count": 2000, "clarity": clarity}
    scenario = small(tasks=tasks, workers__reliability=reliability, budget__per_task=per_task, policies=[policy])
    runs = pd.DataFrame(simulate(scenario, "fixed", replication).measures for replication in range(8))
    assert 0.8 < runs["predicted_error"].mean() / runs["error"].mean() < 1.3


@pytest.mark.parametrize(("share", "tolerance"), [(1, 1e-9), (0.9, 0.01)])
def test_sums_on_a_dense_graph_equal_the_messages(monkeypatch, share, tolerance):
    rng = np.random.default_rng(0)
    task, worker = np.nonzero(rng.random((150, 130)) < share)
    answers = AnswerTable.of(task, worker, (task % 2) ^ (rng.random(len(task)) < rng.uniform(0.3, 0.55, 130)[worker]))
    by_sums = message_passing._last_messages(answers, 4)[0]
    monkeypatch.setattr(message_passing, "DENSE", np.inf)
    by_messages = message_passing._last_messages(answers, 4)[0]
    assert 0 < np.abs(by_sums - by_messages).max() < tolerance * by_messages.std()


def test_tasks_that_split_between_two_of_four_classes_keep_their_doubt():
    """A quarter of the tasks draw 45.5% of the votes to their class and 43.7% to one rival."""
    rng = np.random.default_rng(0)
    clear, split = (
        rng.multinomial(8, [0.9, 0.04, 0.03, 0.03], 900),
        rng.multinomial(150, [0.455, 0.437, 0.054, 0.054], 300),
    )
    doubt = 1 - plain(np.vstack([clear, split])).chances()[900:].max(axis=1)
    wrong = (split[:, 0] < split[:, 1]) + (split[:, 0] == split[:, 1]) / 2
    assert doubt.mean() == pytest.approx(wrong.mean(), abs=3 * np.sqrt(0.25 / 300))
