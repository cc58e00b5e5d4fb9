"""A scenario written for the first release meets the same crowd. The expected values were recorded from it."""

import zlib

import numpy as np
import pytest

from crowdflow import simulate
from tests.builders import rows, small

CROWDS = {
    "plain": {},
    "q": {"tasks": {"count": 60, "q": {"dist": "beta", "a": 2, "b": 1}, "min_clarity": 0.1}},
    "rare, with hammers": {
        "tasks__positive_share": 0.2,
        "tasks__clarity": {"dist": "uniform", "low": 0, "high": 1},
        "workers__reliability": {"dist": "spammer-hammer", "hammers": 0.3},
    },
    "stays and stragglers": {
        "workers__assignments": {"dist": "exponential", "mean": 3},
        "workers__pace": {"dist": "lognormal", "median": 1, "sigma": 0.5},
        "workers__abandon": 0.1,
        "platform__time_limit": "2min",
    },
}
RECORDED = {
    "plain": (1923351336, 17.25, 33.18218, 124277.723043),
    "q": (3564879514, 44.491264, 47.585427, 286665.16475),
    "rare, with hammers": (2927238094, 11.095437, 25.5, 124277.723043),
    "stays and stragglers": (1068711293, 17.25, 16.772764, 72745.400414),
}


def digest(changes):
    run = simulate(small(seed=7, **changes), "fixed", 1)
    answers = rows(run.events, "answer")
    whole = np.r_[run.tasks["truth"], answers[["task", "worker", "label"]].to_numpy(int).ravel()].astype("<i8")
    return zlib.crc32(whole.tobytes()), run.tasks["q"].sum(), run.workers["p"].sum(), answers["time"].sum()


@pytest.mark.parametrize("crowd", CROWDS)
def test_an_old_scenario_gives_the_same_tasks_workers_and_answers(crowd):
    checksum, *sums = digest(CROWDS[crowd])
    assert checksum == RECORDED[crowd][0]
    assert sums == pytest.approx(RECORDED[crowd][1:], abs=1e-5)


def test_new_keys_that_have_no_effect_change_no_draw():
    idle = {
        "tasks__classes": ["no", "yes"],
        "tasks__shares": [1, 1],
        "tasks__misleading": 0,
        "tasks__mixups": [[0, 1], [1, 0]],
        "workers__lean": 0,
        "workers__copiers": {"share": 0, "accuracy": 0.5},
    }
    assert digest(idle) == digest({})
    assert small(**idle).follows_the_paper()
