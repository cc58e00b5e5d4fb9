import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from crowdflow import InputWarning
from crowdflow.experiment.executors.pools import open_pool
from crowdflow.experiment.plan.planning import plan
from crowdflow.scenario.loading import scenario_of

MAJORITY = {"name": "vote", "kind": "fixed", "inference": "majority", "batch_size": 100}
MARGIN = {"name": "margin", "kind": "margin", "lead": 2, "batch_size": 500}
SCENARIO = """
replications = 4
tasks = { count = 400, clarity = 1 }
workers = { reliability = 0.8 }
platform = { price = 0.1 }
budget = { per_task = 3 }
policies = [
    { name = "vote", kind = "fixed", inference = "majority", batch_size = 100 },
    { name = "[b]one", kind = "margin", lead = 1, batch_size = 100 },
]
"""
BROKEN = """
class Broken:
    kind = "broken"
    def __init__(self, job): pass
    def assign(self, offer): raise ValueError("no idea")
    observe = release = beliefs = assign
"""


def planned(error, policies=(MAJORITY,), changes=None, deadline=None):
    table = {
        "tasks": {"count": 2000, "clarity": 1},
        "workers": {"reliability": 0.8, "answer_time": "1s"},
        "arrivals": {"process": "regular", "rate": "1/min"},
        "platform": {"price": 0.1, "fee": 0.2},
        "budget": {"per_task": 3},
        "policies": list(policies),
    }
    with open_pool(1) as pool:
        return plan(pool, scenario_of(table).changed(changes or {}), error, deadline)


def majority_error(per_task, accuracy=0.8):
    """Binomial. An even number of votes is worth the odd one below it, and a fraction mixes its neighbours."""
    whole = np.arange(1, 60)
    odd = whole - (whole + 1) % 2
    return np.interp(per_task, whole, stats.binom.cdf(odd // 2, odd, accuracy))


def noise(error, labels=20_000):
    return 3.5 * math.sqrt(error * (1 - error) / labels)


@pytest.mark.parametrize("error", [0.08, 0.045, 0.015])
def test_majority_needs_the_budget_that_the_binomial_says(error):
    (row,) = planned(error)
    assert row["reached"]
    assert row["error"] <= error
    assert majority_error(row["per_task"]) < error + noise(error)
    assert majority_error(row["per_task"] - 0.25) > error - noise(error)
    assert row["cost"] == pytest.approx(row["per_task"] * 2000 * 0.12)
    assert row["duration_s"] == pytest.approx(row["per_task"] * 20 * 60 + 100, abs=120)
    for name in ("per_task", "error", "cost", "duration_s"):
        assert row[f"{name}_low"] < row[name] < row[f"{name}_high"]


def test_the_budgets_interval_covers_the_true_budget():
    rows = planned(
        0.08, [MAJORITY | {"batch_size": 500}], {"tasks.count": 500, "replications": 6, "sweep.seed": list(range(20))}
    )
    true = 4 + (majority_error(4) - 0.08) / (majority_error(4) - majority_error(5))
    assert sum(row["per_task_low"] <= true <= row["per_task_high"] for row in rows) >= stats.binom.ppf(0.002, 20, 0.95)
    assert np.median([row["per_task_high"] - row["per_task_low"] for row in rows]) < 2


def test_a_rule_that_stops_too_soon_cannot_reach_it_and_says_how_near_it_comes():
    (row,) = planned(0.01, [MARGIN])
    assert not row["reached"]
    assert "its own rule" in row["reason"]
    assert row["error"] == pytest.approx(1 / 17, abs=noise(1 / 17))  # 1 / (1 + (0.8 / 0.2)²)


def test_a_deadline_caps_the_answers():
    """100 answers a minute for 100 minutes are 5 for each task."""
    (missed,), (met,) = (planned(error, deadline=6100) for error in (0.02, 0.08))
    assert (missed["reached"], missed["reason"]) == (False, "the deadline comes first")
    assert missed["error"] == pytest.approx(majority_error(5), abs=noise(0.06))
    assert met["reached"]
    assert met["duration_s"] < 6100


def test_a_sweep_is_planned_at_each_point_but_for_its_budgets():
    rows = planned(
        0.06, changes={"replications": 3, "sweep": {"workers.reliability": [0.7, 0.95], "budget.per_task": [1, 2]}}
    )
    assert [row["workers.reliability"] for row in rows] == [0.7, 0.95]
    assert rows[0]["per_task"] > 10
    assert rows[1]["per_task"] == 1


def test_a_target_error_does_not_cut_the_search_short():
    with pytest.warns(InputWarning, match="target_error is left out"):
        (row,) = planned(0.05, changes={"budget.target_error": 0.3, "replications": 2})
    assert row["reached"]


def test_an_error_too_small_to_measure_is_not_called_reached():
    with pytest.warns(InputWarning, match="too few"):
        (row,) = planned(1e-7, changes={"tasks.count": 100, "replications": 3})
    assert not row["reached"]
    assert "300 labels cannot show" in row["reason"]


def test_the_oracle_is_marked():
    rows = planned(0.1, [MAJORITY, {"name": "best", "kind": "oracle"}], {"tasks.count": 100, "replications": 2})
    assert [row["oracle"] for row in rows] == [False, True]


def test_one_replication_gives_no_intervals():
    (row,) = planned(0.05, changes={"replications": 1})
    assert row["reached"]
    assert row["per_task_low"] is row["error_high"] is row["cost_high"] is None


def test_the_command_prints_the_same_json_with_any_jobs_and_a_failed_policy_stops_no_other(cli):
    Path("job.toml").write_text(SCENARIO.replace("policies = [", 'policies = [{ kind = "broken" },'))
    Path("broken.py").write_text(BROKEN)
    one, two = (
        cli("plan", "job.toml", "--error", 0.05, "--json", "--plugin", "broken.py", "--jobs", n) for n in (1, 2)
    )
    assert (one.exit_code, one.stdout) == (1, two.stdout)
    assert "broken: a run failed (budget.per_task = 1, replication 0): ValueError: no idea" in one.stderr
    rows = json.loads(one.stdout)
    assert [(row["reached"], row["status"]) for row in rows] == [(False, "failed"), (True, "ok"), (False, "ok")]
    assert {"policy", "reached", "per_task", "error", "cost", "duration_s"} <= set(rows[1])


def test_the_command_says_plainly_what_cannot_be_reached(cli):
    Path("job.toml").write_text(SCENARIO)
    result = cli("plan", "job.toml", "--error", 0.05, "--deadline", "2d", "--jobs", 1)
    assert result.exit_code == 0
    assert "error of 0.05 within 48.0 h" in result.stdout
    assert "[b]one cannot reach it: it stops every task by its own rule" in result.stdout


def test_a_replay_ends_with_its_answers_and_needs_truth(cli, tmp_path):
    rows = (f"{task},{worker},{int(task >= 20 or worker == 0)}" for task in range(100) for worker in range(3))
    Path("answers.csv").write_text("\n".join(["task,worker,label", *rows]))
    Path("truth.csv").write_text("\n".join(["task,label", *(f"{task},1" for task in range(100))]))
    table = {"replay": {"answers": "answers.csv", "truth": "truth.csv"}, "budget": {"per_task": 2}}
    with open_pool(1) as pool:
        (row,) = plan(pool, scenario_of(table | {"policies": [MAJORITY]}, tmp_path), 0.01)
    assert (row["reached"], row["reason"]) == (False, "the recording runs out of answers")
    Path("job.toml").write_text('replay.answers = "answers.csv"\nbudget.per_task = 2\npolicies = [{ kind = "fixed" }]')
    result = cli("plan", "job.toml", "--error", 0.01)
    assert (result.exit_code, result.stderr[:24]) == (2, "replay.truth: is missing")


@pytest.mark.parametrize(
    "flags",
    [("--error", value) for value in ("0", "0.5", "1", "nan", "-0.1")]
    + [("--error", "0.1", "--deadline", value) for value in ("0", "friday", "3 moons")]
    + [("--error", "0.1", "--jobs", "0")],
)
def test_a_bad_flag_is_named(cli, flags):
    result = cli("plan", "everyday", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert flags[-2] in result.stderr
