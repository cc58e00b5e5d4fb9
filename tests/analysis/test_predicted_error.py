"""The predicted error of the two baseline methods against the real one. Their own assumptions hold in these crowds."""

import pandas as pd

from crowdflow import simulate
from tests.builders import assert_mean, small


def runs_of(inference, batch_size, **crowd):
    policy = {"name": "fixed", "kind": "fixed", "inference": inference, "batch_size": batch_size}
    scenario = small(policies=[policy], **crowd)
    return pd.DataFrame(simulate(scenario, "fixed", replication).measures for replication in range(10))


def test_majority_predicts_its_error_where_every_share_of_votes_is_equally_likely():
    tasks = {"count": 4000, "q": {"dist": "uniform", "low": 0, "high": 1}, "min_clarity": 1e-9}
    runs = runs_of("majority", 1000, tasks=tasks, workers__reliability=1)
    assert_mean(runs["error"] - runs["predicted_error"], 0)


def test_dawid_skene_predicts_its_error_where_workers_give_many_answers():
    runs = runs_of("dawid-skene", 1000, tasks={"count": 4000, "clarity": 1})
    assert_mean(runs["error"] - runs["predicted_error"], 0)
