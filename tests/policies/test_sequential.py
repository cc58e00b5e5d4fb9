"""`sequential` and `oracle`. analysis/near_the_limit.py measures the same at full size."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crowdflow import load_scenario, run, simulate, theory
from tests.builders import assert_mean, rows

POLICIES = [{"kind": "sequential"}, {"kind": "oracle"}]
LEFT = load_scenario("paper-left", changes={"sweep": {}, "policies": POLICIES, "tasks.count": 900})


def measured(changes, replications, policy="sequential"):
    scenario = LEFT.changed(changes)
    return pd.DataFrame(simulate(scenario, policy, number).measures for number in range(replications))


def assert_at_most(errors, bound):
    assert errors.mean() <= bound + stats.t.ppf(0.975, len(errors) - 1) * errors.sem()


@pytest.mark.parametrize("weights", [[1, 1, 1], [6, 1, 1]], ids=["left", "right"])
def test_it_is_within_a_fifth_of_the_fewest_answers_that_any_scheme_needs(weights):
    """At 2% error, where a few runs hold enough wrong labels to tell: a tenth fewer answers fail this."""
    changes = {"tasks.count": 1800, "tasks.clarity.weights": weights}
    limit = theory.fewest_answers(LEFT.changed(changes).priors(), 0.02).adaptive_limit
    assert_at_most(measured({**changes, "budget.per_task": 1.2 * limit}, 12)["error"], 0.02)


def test_where_workers_take_several_batches_it_passes_that_limit():
    errors = measured({"budget.per_task": 30, "workers.assignments": 10, "platform.max_batch": 30}, 4)["error"]
    assert errors.mean() < theory.least_error(LEFT.priors(), [30]).adaptive[0] / 2


def test_with_five_classes_it_errs_far_less_than_fixed_and_the_oracle_knows_its_own_error():
    policies = [{"kind": kind, "batch_size": 20} for kind in ("fixed", "sequential", "oracle")]
    changes = {"tasks.classes": 5, "workers.reliability.low": 0.5, "policies": policies, "replications": 6, "sweep": {}}
    runs = run(load_scenario("everyday", changes=changes | {"budget.per_task": 3}), jobs=1).runs.groupby("policy")
    assert runs["error"].mean()["sequential"] <= 0.6 * runs["error"].mean()["fixed"]
    assert_mean(runs.get_group("oracle").eval("error - predicted_error"), 0)


def test_it_stops_near_the_target_error():
    found = measured({"budget.target_error": 0.01}, 8)
    assert set(found["stop_reason"]) == {"target_reached"}
    assert 0.005 <= found["error"].mean() <= 0.0125
    assert found["answers"].mean() / 900 < 1.25 * 49.9  # the limit; a generous cap must not make it wasteful


def test_its_predicted_error_is_the_real_one():
    found = measured({"budget.per_task": 20}, 10)
    assert_mean(found["error"] - found["predicted_error"], 0)


def test_a_spammer_is_not_asked_again_and_again():
    found = simulate(
        LEFT.changed({"budget.per_task": 30, "workers.assignments": 10, "platform.max_batch": 30}), "sequential"
    )
    batches = rows(found.events, "assignment_submitted").groupby("worker").size()
    by_kind = batches.groupby(found.workers["p"]).median()
    assert by_kind[0.5] <= 2 and by_kind[1.0] >= 8


def test_answers_in_flight_count():
    """Twenty workers take 15 tasks each before any has answered, which is one answer for every task."""
    rush = {"arrivals.surge": {"workers": 20, "within": "1s"}, "workers.answer_time": "8s", "platform.max_batch": 15}
    events = simulate(LEFT.changed({"tasks.count": 300, "budget.per_task": 1, **rush}), "sequential").events
    assert sorted(rows(events, "answer")["task"]) == list(range(300))


@pytest.mark.parametrize("per_task", [3, 7])
def test_on_the_everyday_job_no_baseline_beats_it(per_task):
    runs = run(load_scenario("everyday", changes={"budget.per_task": per_task, "replications": 6}), jobs=1).runs
    errors = runs.pivot(index="replication", columns="policy", values="error")
    for baseline in errors.columns.drop("sequential"):
        assert_at_most(errors["sequential"] - errors[baseline], 0)


def test_the_oracle_pays_no_spammer_and_meets_the_limit_of_a_crowd_of_hammers():
    found = simulate(LEFT.changed({"budget.per_task": 5}), "oracle")
    assert set(found.workers["p"][rows(found.events, "answer")["worker"]]) == {1.0}
    known = {"budget.per_task": 6, "tasks.clarity": 0.25}  # with one clarity, knowing it is no gain
    hammers = theory.priors(clarity=0.25, reliability=1)
    assert_mean(measured(known, 10, "oracle")["error"], theory.least_error(hammers, [6]).adaptive[0])


@pytest.mark.parametrize(("name", "half"), [("rte", 5), ("sentiment", 10)])
def test_half_of_a_real_recording_does_nearly_as_well_as_all_of_it(real_data, name, half):
    files = {part: str(real_data / name / f"{part}.csv") for part in ("answers", "truth")}
    scenario = load_scenario("replay", changes={"replay": files, "budget.per_task": half})
    with_all = simulate(scenario.changed({"budget.per_task": 2 * half}), "fixed").measures["error"]
    errors = [simulate(scenario, "sequential", number).measures["error"] for number in range(3)]
    assert np.mean(errors) <= with_all + 0.01


def test_a_lean_that_the_crowd_shares_does_not_mislead_its_choices(real_data):
    """`product` has one match in eight, and workers who see many more."""
    files = {part: str(real_data / "product" / f"{part}.csv") for part in ("answers", "truth")}
    policies = [{"kind": kind, "batch_size": 20} for kind in ("fixed", "sequential")]
    scenario = load_scenario("replay", changes={"replay": files, "budget.per_task": 1.5, "policies": policies})
    assert simulate(scenario, "sequential").measures["error"] < simulate(scenario, "fixed").measures["error"]
