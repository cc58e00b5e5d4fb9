"""Each key beyond the paper's model, against a hand calculation."""

import numpy as np
import pytest
from pytest import approx

from crowdflow import simulate
from tests.builders import assert_mean, rows, small

MIXUPS = [[0, 3, 1], [1, 0, 0], [1, 1, 0]]
HUGE = {"budget__per_task": 1500, "tasks__count": 200, "workers__reliability": 1}


def answers_of(**changes):
    flawless = {"tasks__count": 3000, "tasks__classes": 3, "tasks__clarity": 1, "workers__reliability": 1}
    run = simulate(small(**{**flawless, "budget__per_task": 10, "policies__fixed__batch_size": 30, **changes}), "fixed")
    return rows(run.events, "answer").merge(run.tasks, on="task").merge(run.workers, on="worker")


def assert_shares(values, expected):
    for value, share in enumerate(expected):
        assert_mean(values == value, share)


@pytest.mark.parametrize(
    ("shares", "expected"), [([5, 3, 2], [0.5, 0.3, 0.2]), ([1, 0, 1], [0.5, 0, 0.5]), ([9, 1], [0.9, 0.1])]
)
def test_true_classes_have_their_shares(shares, expected):
    tasks = answers_of(tasks__classes=len(shares), tasks__shares=shares).drop_duplicates("task")
    assert_shares(tasks["truth"], expected)


def test_a_task_is_perceived_by_its_clarity_and_mixups_and_answered_by_reliability():
    answers = answers_of(tasks__clarity=0.25, tasks__mixups=MIXUPS, workers__reliability=0.7)
    # Perceived as its own class with ⅓ + ⅔ · ½ = ⅔. A class perceived with x is answered with 0.7x + 0.15(1 − x).
    for truth, perceived in enumerate([[2 / 3, 1 / 4, 1 / 12], [1 / 3, 2 / 3, 0], [1 / 6, 1 / 6, 2 / 3]]):
        assert_shares(answers.loc[answers["truth"] == truth, "label"], 0.15 + 0.55 * np.array(perceived))


def test_a_spammer_picks_evenly_among_all_the_classes():
    answers = answers_of(tasks__classes=5, workers__reliability={"dist": "spammer-hammer", "hammers": 0.4})
    assert set(answers["p"]) == {0.2, 1}
    spam = answers[answers["p"] < 1]
    assert_shares((spam["label"] - spam["truth"]) % 5, [0.2] * 5)


@pytest.mark.parametrize(
    ("classes", "mixups", "looks"), [(2, [[0, 1], [1, 0]], [0.8, 0.2]), (3, MIXUPS, [0.8, 0.15, 0.05])]
)
def test_a_misleading_task_looks_like_one_other_class_to_everyone(classes, mixups, looks):
    answers = answers_of(tasks__classes=classes, tasks__misleading=0.2, tasks__mixups=mixups)
    assert (answers["label"] == answers["looks_like"]).all()
    assert_shares(answers.drop_duplicates("task").query("truth == 0")["label"], looks)


def test_misleading_tasks_mirror_a_declared_q():
    tasks = simulate(small(tasks={"count": 2000, "q": 0.9, "misleading": 0.25}), "fixed").tasks
    assert (tasks["truth"] == 1).all()
    assert_mean(tasks["q"], 0.75 * 0.9 + 0.25 * 0.1)


def test_each_class_can_have_its_own_clarity_and_misleading_share():
    changes = {"tasks__clarity": [1, 0.5, 0.25], "tasks__misleading": [0, 0.3, 0], "tasks__misleading_clarity": 0.1}
    tasks = answers_of(**changes).drop_duplicates("task").eval("misleads = looks_like != truth")
    found = set(tasks[["truth", "misleads", "clarity"]].itertuples(index=False))
    assert found == {(0, False, 1), (1, False, 0.5), (1, True, 0.1), (2, False, 0.25)}
    assert_mean(tasks.query("truth == 1")["misleads"], 0.3)


@pytest.mark.parametrize("favourites", [[3, 1], [3, 1, 0]])
def test_a_worker_who_leans_gives_their_favourite_whatever_they_see(favourites):
    answers = answers_of(tasks__classes=len(favourites), workers__lean=0.3, workers__favourites=favourites)
    assert_shares(answers.drop_duplicates("worker")["favourite"], np.array(favourites) / 4)
    assert_mean(answers.query("truth != favourite").eval("label == favourite"), 0.3)
    assert answers.eval("label == favourite or label == truth").all()


def test_copiers_all_give_the_sources_answer_and_the_rest_their_own():
    answers = answers_of(workers__copiers={"share": 0.4, "accuracy": 0.6}, tasks__mixups=MIXUPS, workers__lean=0.01)
    assert_mean(answers.drop_duplicates("worker")["copier"], 0.4)
    copied = answers[answers["copier"]]
    assert (copied.groupby("task")["label"].nunique() == 1).all()
    assert_shares(copied.drop_duplicates("task").query("truth == 0")["label"], [0.6, 0.3, 0.1])
    assert_mean(answers[~answers["copier"]].eval("label == truth"), 1 - 0.01 * 2 / 3)


@pytest.mark.parametrize(
    ("changes", "floor"),
    [
        ({}, 0),
        ({"tasks__misleading": 0.1}, 0.1),
        ({"tasks__misleading": [0.1, 0.2, 0], "tasks__shares": [2, 1, 1]}, 0.1),
        ({"workers__copiers": {"share": 1, "accuracy": 0.8}}, 0.2),
        ({"workers__copiers": {"share": 0.05, "accuracy": 0.6}, "tasks__misleading": 0.05}, 0.05),
        # A vague task is perceived as it looks with 0.4, and as the chief rival of that with 0.45, 0.6 or 0.3. So those
        # that swap the first two classes come right: ¾ of class 0's, all of class 1's and none of class 2's.
        ({"tasks__misleading": 0.6, "tasks__misleading_clarity": 0.01, "tasks__mixups": MIXUPS, **HUGE}, 0.25),
    ],
)
def test_a_large_budget_leaves_the_floor(changes, floor):
    large = {"tasks__count": 1500, "tasks__classes": 3, "tasks__clarity": 0.8, "budget__per_task": 40}
    scenario = small(**large | changes)
    assert scenario.floor() == approx((floor,) * 3)
    noise = np.sqrt(floor * (1 - floor) / scenario.task_count())
    assert simulate(scenario, "fixed").measures["error"] == approx(floor, abs=4 * noise)


def test_the_priors_tell_the_classes_and_the_skill_among_them():
    hammers = {"dist": "spammer-hammer", "hammers": 0.3}
    priors = small(
        tasks__classes=4, tasks__shares=[1, 1, 1, 5], tasks__clarity=[1, 1, 1, 0.2], workers__reliability=hammers
    ).priors()
    assert (priors.classes, *priors.shares) == approx((4, 1 / 8, 1 / 8, 1 / 8, 5 / 8))
    assert (priors.mean_skill, priors.crowd_quality, priors.mean_clarity) == approx((0.3, 0.3, 0.5))
