"""The rules of the model, on random scenarios."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from crowdflow import run, simulate
from crowdflow.experiment.executors.pools import open_pool
from crowdflow.experiment.runner import run_on
from crowdflow.policies.registry import KINDS
from tests.builders import rows, small

ENDINGS = ("assignment_submitted", "assignment_returned", "assignment_expired")
one_of = st.sampled_from


def maybe(*values):
    return one_of([None, *values])


@st.composite
def policies(draw, name):
    policy = {"name": name, "kind": draw(one_of([*KINDS, "khetan-oh"])), "batch_size": draw(maybe(1, 3, 50))}
    if policy["kind"] == "khetan-oh":
        policy |= {"variant": draw(one_of(["pooled", "experiment", "theorem"])), "quorum": draw(maybe(0.2, 0.8))}
    if policy["kind"] in ("fixed", "khetan-oh"):
        policy["inference"] = draw(maybe("majority", "message-passing"))
    return {key: value for key, value in policy.items() if value is not None}


@st.composite
def scenarios(draw):
    time_limit = draw(maybe("2min", "1h"))
    return small(
        seed=draw(st.integers(0, 2**32)),
        tasks__count=draw(one_of([1, 2, 7, 30])),
        tasks__clarity=draw(one_of([1, {"dist": "discrete", "values": [1, 0.25]}, {"dist": "beta", "a": 2, "b": 2}])),
        tasks__positive_share=draw(maybe(0.0, 0.2)),
        workers__reliability=draw(one_of([1, 0.7, {"dist": "spammer-hammer", "hammers": 0.6}])),
        workers__answer_time=draw(maybe(0, "30s")),
        workers__assignments=draw(maybe(3, {"dist": "exponential", "mean": 5})),
        workers__patience=draw(maybe("30s", "20min")),
        workers__abandon=draw(maybe(0.3)) if time_limit else None,
        workers__hand_back=draw(maybe(0.3)),
        arrivals=draw(one_of([{}, {"process": "regular"}, {"process": "bursts", "cv": 3}])),
        arrivals__surge=draw(maybe({"workers": 20, "within": 0})),
        platform__time_limit=time_limit,
        platform__seats=draw(maybe(1, 3)),
        platform__max_batch=draw(one_of([2, 4])) if time_limit == "2min" else draw(maybe(5)),
        budget__per_task=draw(one_of([1, 2.5, 8, 20])),
        budget__deadline=draw(maybe("1s", "10min")),
        budget__target_error=draw(maybe(0.05)),
        policies=[draw(policies("first")), draw(policies("second"))],
    )


def check_rules(scenario, run):
    events, measures = run.events, run.measures
    answers, started, ended = rows(events, "answer"), rows(events, "assignment_started"), rows(events, *ENDINGS)
    assert len(answers) <= scenario.budget.per_task * scenario.tasks.count
    assert not answers.duplicated(["worker", "task"]).any()
    assert events["time"].is_monotonic_increasing and events["time"].max() <= (scenario.budget.deadline or np.inf)
    assert sorted(rows(events, "task_labelled")["task"]) == list(range(scenario.tasks.count))
    assert rows(events, "run_stopped").index.tolist() == [len(events) - 1]
    assert sorted(started["assignment"]) == sorted(ended["assignment"]) == list(range(len(started)))
    assert rows(events, "round_started")["round"].tolist() == rows(events, "round_closed")["round"].tolist()
    assert measures["stop_reason"] != "stalled"

    at_work = (events["event"] == "assignment_started").cumsum() - events["event"].isin(ENDINGS).cumsum()
    assert at_work.max() <= (scenario.platform.seats or np.inf)
    assert (answers.groupby("assignment").size() <= (scenario.platform.max_batch or np.inf)).all()
    visits = events.dropna(subset="worker").astype({"event": str}).groupby("worker")["event"]
    assert (visits.first() == "worker_arrived").all()
    last = visits.last()
    assert (last == np.where(last.index.isin(started["worker"]), "worker_left", "worker_turned_away")).all()

    labels = rows(events, "task_labelled").merge(run.tasks, on="task")
    assert measures["error"] == (labels["label"] != labels["truth"]).mean()
    assert np.isclose(measures["predicted_error"], 1 - labels["confidence"].mean())
    assert (measures["answers"], measures["workers"]) == (len(answers), started["worker"].nunique())
    assert measures["turned_away"] == len(rows(events, "worker_turned_away"))
    assert measures["duration_s"] == events["time"].iloc[-1]


@settings(max_examples=70)
@given(scenarios())
def test_every_run_keeps_the_rules_and_every_policy_meets_the_same_crowd(scenario):
    first, second = simulate(scenario, "first"), simulate(scenario, "second")
    check_rules(scenario, first)
    check_rules(scenario, second)

    pd.testing.assert_frame_equal(first.tasks, second.tasks)
    shared = min(len(first.workers), len(second.workers))
    pd.testing.assert_frame_equal(first.workers[:shared], second.workers[:shared])
    arrivals = [rows(each.events, "worker_arrived")["time"].tolist()[:shared] for each in (first, second)]
    assert arrivals[0] == arrivals[1]
    both = rows(first.events, "answer").merge(rows(second.events, "answer"), on=["worker", "task"])
    assert both["label_x"].tolist() == both["label_y"].tolist()
    assert both["seconds_x"].tolist() == both["seconds_y"].tolist()


def test_results_are_the_same_for_any_number_of_jobs():
    with open_pool(2) as pool, threadpool_limits(2):  # as in a user's process, where BLAS has every core

        @settings(max_examples=5)
        @given(scenarios())
        def compare(scenario):
            alone = run(scenario, jobs=1).runs
            assert (alone["status"] == "ok").all()
            pd.testing.assert_frame_equal(alone, run_on(pool, scenario).runs)

        compare()


def test_adding_a_policy_or_a_sweep_value_changes_no_other_run():
    before = small(sweep={"budget.per_task": [5]})
    policies = [{"kind": "khetan-oh"}, *before.resolved()["policies"]]
    after = before.changed({"sweep.budget.per_task": [3, 5], "policies": policies})
    old, new = (run(scenario, jobs=1).runs.set_index("run")["log_hash"] for scenario in (before, after))
    assert old.is_unique and old.equals(new[old.index])
