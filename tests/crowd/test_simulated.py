import numpy as np
import pytest
from scipy import stats

from crowdflow import simulate
from crowdflow.crowd.streams import Streams
from tests.builders import assert_mean, rows, small


def answers_of(**changes):
    run = simulate(small(**changes), "fixed")
    return rows(run.events, "answer").merge(run.tasks, on="task").merge(run.workers, on="worker")


def test_answers_follow_the_generalized_dawid_skene_model():
    answers = answers_of(
        tasks={"count": 2000, "q": {"dist": "discrete", "values": [0.9, 0.3]}},
        workers__reliability={"dist": "discrete", "values": [1.0, 0.8, 0.4]},
        budget__per_task=40,
    )
    by_hand = {(0.9, 1.0): 0.9, (0.9, 0.8): 0.74, (0.9, 0.4): 0.42, (0.3, 1.0): 0.3, (0.3, 0.8): 0.38, (0.3, 0.4): 0.54}
    for (q, p), chance in by_hand.items():
        assert_mean(answers.loc[(answers["q"] == q) & (answers["p"] == p), "label"], chance)


def test_answers_are_independent_of_their_neighbours_and_of_their_times():
    answers = answers_of(tasks={"count": 200, "q": 0.5001}, budget__per_task=200)
    grid = 2.0 * answers.pivot(index="task", columns="worker", values="label").to_numpy(float) - 1
    assert_mean((grid[1:] * grid[:-1]).ravel(), 0)
    assert_mean((grid[:, 1:] * grid[:, :-1]).ravel(), 0)
    assert_mean((grid * grid.T)[np.triu_indices(200, 1)], 0)
    assert_mean((2 * answers["label"] - 1) * np.log(answers["seconds"] / 8), 0)


@pytest.mark.parametrize(
    ("declared", "peer"),
    [
        ({"dist": "lognormal", "median": "8s", "sigma": 0.5}, stats.lognorm(0.5, scale=8)),
        ({"dist": "exponential", "mean": "1 min"}, stats.expon(scale=60)),
        ({"dist": "uniform", "low": "2s", "high": "1min"}, stats.uniform(2, 58)),
    ],
)
def test_answer_times_have_the_declared_distribution(declared, peer):
    seconds = answers_of(workers__answer_time=declared, budget__per_task=100)["seconds"]
    assert stats.kstest(seconds, peer.cdf).pvalue > 1e-4


def test_a_workers_pace_lasts_through_all_their_answers():
    answers = answers_of(
        workers__answer_time="10s", workers__pace={"dist": "discrete", "values": [1, 3]}, workers__assignments=2
    )
    assert set(answers["seconds"]) == {10, 30}
    assert (answers.groupby("worker")["seconds"].nunique() == 1).all()


def test_tasks_have_the_declared_balance_and_none_is_below_min_clarity():
    clarity = {"dist": "uniform", "low": 0, "high": 1}
    settings = small(tasks={"count": 20_000, "clarity": clarity, "positive_share": 0.1, "min_clarity": 0.2}).tasks
    q, truth, *_ = settings.draw(Streams(0, 0))
    assert_mean(truth, 0.1)
    assert_mean((2 * q - 1) ** 2, 0.6)
    assert ((2 * q - 1) ** 2).min() >= 0.2 - 1e-12


def test_streams_differ_by_seed_replication_and_purpose_alone():
    keys = [Streams(seed, replication).key(purpose) for seed in (0, 1) for replication in (0, 1) for purpose in "ab"]
    assert len(set(keys)) == 8
    assert Streams(1, 1).key("b") == keys[-1]
