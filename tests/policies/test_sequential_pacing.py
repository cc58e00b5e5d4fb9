"""What `sequential` does about time, on a recording in which a few good workers are worth waiting for."""

import numpy as np
import pandas as pd
import pytest

from crowdflow import load_scenario, simulate
from crowdflow.scenario.loading import scenario_of
from tests.builders import rows


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    """Three workers in thirty are right 90% of the time, and the rest 55%. All answered every task."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("recording")
    truth = rng.integers(2, size=600)
    sheet = truth[:, None] ^ (rng.random((600, 30)) > np.where(np.arange(30) < 3, 0.9, 0.55))
    task, worker = np.indices(sheet.shape).reshape(2, -1)
    pd.DataFrame({"task": task, "worker": worker, "label": sheet.ravel()}).to_csv(folder / "answers.csv", index=False)
    pd.DataFrame({"task": range(600), "label": truth}).to_csv(folder / "truth.csv", index=False)
    policies = [{"kind": kind, "batch_size": 20} for kind in ("fixed", "sequential")]
    files = {part: f"{part}.csv" for part in ("answers", "truth")}
    return scenario_of({"replay": files, "budget": {"per_task": 10}, "policies": policies}, folder)


def measured(scenario, policy="sequential", **changes):
    scenario = scenario.changed({key.replace("__", "."): value for key, value in changes.items()})
    return pd.DataFrame(simulate(scenario, policy, number).measures for number in range(3)).mean(numeric_only=True)


def test_max_slowdown_trades_time_for_error(replay):
    fixed, usual = measured(replay, "fixed"), measured(replay)
    hasty = measured(replay, policies__sequential__max_slowdown=1)
    assert hasty["duration_s"] <= 1.2 * fixed["duration_s"] < 0.75 * usual["duration_s"]
    assert usual["duration_s"] <= 4 * fixed["duration_s"]
    assert usual["error"] < fixed["error"] / 2 and usual["answers"] == 6000


@pytest.mark.parametrize("factor", [1.5, 4])
def test_it_is_choosy_while_there_is_time_and_spends_the_budget_by_the_deadline(replay, factor):
    plain = measured(replay, "fixed")["duration_s"]
    found = measured(replay, budget__deadline=factor * plain)
    assert found["answers"] >= 0.95 * 6000
    assert found["duration_s"] > 0.6 * factor * plain


def test_in_a_rush_it_holds_back_and_needs_no_seats():
    rush = load_scenario("everyday", changes={"sweep": {}, "arrivals.rate": "1/s"})
    assert measured(rush)["error"] < 0.6 * measured(rush, "fixed")["error"]
    events = rows(simulate(rush, "sequential").events, "assignment_started", "assignment_submitted")
    assert 20 * np.where(events["event"] == "assignment_started", 1, -1).cumsum().max() <= 0.2 * 5000 + 20


def test_in_a_rush_a_near_deadline_outweighs_holding_back():
    rush = load_scenario("everyday", changes={"sweep": {}, "arrivals.rate": "1/s"})
    assert measured(rush, budget__deadline=1.5 * measured(rush, "fixed")["duration_s"])["answers"] >= 0.9 * 5000
