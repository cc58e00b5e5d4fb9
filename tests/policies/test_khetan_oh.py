import numpy as np
import pytest
from scipy import stats

from crowdflow import load_scenario, simulate
from crowdflow.policies.khetan_oh.schedule import schedule
from tests.builders import assert_mean, rows, small

LEFT = load_scenario("paper-left", changes={"sweep": {}})


def errors(scenario, policy, replications, measure="error"):
    return np.array([simulate(scenario, policy, number).measures[measure] for number in range(replications)])


def lengths(variant, per_task, max_batch=1800):
    return [each.per_task for each in schedule(variant, LEFT.priors(), per_task, max_batch, None)]


def test_round_lengths_are_the_papers():
    # ℓ_t = C_δ·λ̂·(Γ/m)/λ_t with λ̂ = 1/7; equal weights make C_δ = 1/5 and s_t = 1 in the theorem.
    assert lengths("experiment", 175) == [25, 100, 400]
    assert lengths("theorem", 175) == [5, 20, 80]
    assert lengths("pooled", 175) == [25, 25, 100, 100, 400]


def test_a_first_round_below_the_barrier_is_merged_into_the_next():
    # With r = 10, (ℓ−1)·9·0.131² passes 1 from ℓ = 8.
    assert lengths("pooled", 35, max_batch=10) == [10, 20, 20, 80]


def test_on_the_left_setting_it_reaches_the_papers_error_well_before_the_papers_budget():
    """0.002 at 180 in the paper, and at 140 here. Three standard errors are 0.0008; an even spread errs on 0.02."""
    assert errors(LEFT.changed({"budget.per_task": 140}), "adaptive", 12).mean() <= 0.002 + 0.0008
    assert_mean(errors(LEFT, "fixed", 12), 0.012)


@pytest.mark.parametrize(("variant", "expected"), [("experiment", 0.044), ("theorem", 0.19)])
def test_the_printed_variants_match_an_independent_sketch(variant, expected):
    scenario = LEFT.changed({"policies.adaptive.variant": variant, "budget.per_task": 90})
    assert_mean(errors(scenario, "adaptive", 8), expected)


@pytest.mark.parametrize(
    ("crowd", "gains"),
    [
        ({"budget.per_task": 10}, False),
        ({"budget.per_task": 60, "tasks.clarity.weights": [1, 0, 19]}, False),
        ({"budget.per_task": 30, "platform.max_batch": 15}, True),
        ({"budget.per_task": 20, "tasks.clarity.weights": [6, 1, 1]}, True),
        ({"budget.per_task": 15, "tasks.clarity": {"dist": "beta", "a": 1, "b": 1}, "workers.reliability": 0.8}, True),
        ({"budget.per_task": 20, "workers.reliability": {"dist": "discrete", "values": [0.95, 0.95, 0.5, 0.1]}}, True),
    ],
)
def test_it_beats_fixed_assignment_and_where_there_is_little_to_gain_it_loses_nothing(crowd, gains):
    scenario = LEFT.changed({"tasks.count": 1000, **crowd})
    adaptive, fixed = (errors(scenario, policy, 8) for policy in ("adaptive", "fixed"))
    worst = (adaptive - fixed).mean() + stats.t.ppf(0.95, 7) * stats.sem(adaptive - fixed)
    assert worst < (0 if gains else 0.05 * fixed.mean())


@pytest.mark.parametrize("inference", ["majority", "alternating", "belief-propagation", "dawid-skene", "auto"])
def test_another_method_can_take_algorithm_2s_place(inference):
    changes = {"tasks.count": 500, "budget.per_task": 50, "policies.fixed.inference": inference}
    scenario = LEFT.changed({**changes, "policies.adaptive.inference": inference})
    assert errors(scenario, "adaptive", 3).mean() < 0.9 * errors(scenario, "fixed", 3).mean()


def test_hard_tasks_get_more_answers_and_settled_ones_get_none():
    run = simulate(LEFT.changed({"tasks.count": 600, "budget.per_task": 90}), "adaptive")
    answers, labels = rows(run.events, "answer"), rows(run.events, "task_labelled").set_index("task")
    assert (answers.groupby("task")["round"].max() == labels["round"].sort_index()).all()
    by_clarity = answers.groupby("task").size().groupby((2 * run.tasks["q"] - 1) ** 2).mean()
    assert by_clarity.is_monotonic_decreasing and by_clarity.iloc[0] > 3 * by_clarity.iloc[-1]


def test_a_quorum_closes_a_round_early_and_later_answers_still_count():
    slow = {"workers.answer_time": "8s", "workers.pace": {"dist": "lognormal", "median": 1, "sigma": 1}}
    scenario = LEFT.changed({"tasks.count": 300, "budget.per_task": 70, **slow})
    whole, quorum = (simulate(scenario.changed({"policies.adaptive.quorum": q}), "adaptive") for q in (1.0, 0.8))
    closing, later_closing = (rows(each.events, "round_closed").iloc[0] for each in (quorum, whole))
    first_round = rows(quorum.events, "answer").query("round == 1")
    assert closing["time"] < later_closing["time"]
    assert 0.8 * 3000 <= (first_round["time"] <= closing["time"]).sum() < 0.8 * 3000 + 70  # ℓ = 10, in batches of 70
    assert (first_round["time"] > closing["time"]).any()
    assert quorum.measures["answers"] == 21_000


def test_assume_overrides_the_declared_priors():
    policies = [{"kind": "khetan-oh"}, {"name": "one-level", "kind": "khetan-oh", "assume": {"clarity": 0.5}}]
    scenario = small(policies=policies, budget__per_task=20)
    rounds = [len(rows(simulate(scenario, name).events, "round_started")) for name in ("khetan-oh", "one-level")]
    assert rounds[0] > 1 == rounds[1]


@pytest.mark.parametrize("variant", ["experiment", "theorem"])
def test_the_printed_variants_finish_a_job_of_one_class(variant):
    changes = {"tasks.count": 500, "tasks.positive_share": 1, "budget.per_task": 10}
    labels = rows(
        simulate(LEFT.changed({**changes, "policies.adaptive.variant": variant}), "adaptive").events, "task_labelled"
    )
    assert len(labels) == 500 and labels["confidence"].between(0, 1).all()
