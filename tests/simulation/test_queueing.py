"""Timing against closed forms."""

import numpy as np
import pytest
from scipy import stats

from crowdflow import simulate
from crowdflow.policies.registry import KINDS
from tests.builders import assert_mean, rows, small

LOGNORMAL_MINUTE = {"dist": "lognormal", "median": 60 * np.exp(-0.5), "sigma": 1}  # its mean is 60 s


def one_answer_each(visits, **changes):
    return small(tasks__count=visits, budget__per_task=1, arrivals__rate="4/min", **changes)


def means_of_blocks(values, blocks=20):
    """Neighbouring visits are correlated, but long blocks of them hardly are."""
    return [block.mean() for block in np.array_split(np.asarray(values, dtype=float), blocks)]


def test_duration_is_gamma_plus_one_batch():
    scenario = small(workers__answer_time="7s", arrivals__rate="2/min", policies__fixed__batch_size=10)
    durations = [simulate(scenario, "fixed", replication).measures["duration_s"] for replication in range(300)]
    assert stats.kstest(durations, stats.gamma(20, loc=70, scale=30).cdf).pvalue > 1e-4


def test_mean_number_at_work_is_rate_times_mean_visit():
    events = simulate(one_answer_each(20_000, workers__answer_time=LOGNORMAL_MINUTE), "fixed").events
    at_work = (events["event"] == "assignment_started").cumsum() - (events["event"] == "assignment_submitted").cumsum()
    seen_on_arrival = at_work[events["event"] == "worker_arrived"]  # Poisson arrivals see time averages
    assert_mean(means_of_blocks(seen_on_arrival), 4)


@pytest.mark.parametrize("answer_time", ["60s", LOGNORMAL_MINUTE])
def test_share_turned_away_matches_erlang_b(answer_time):
    events = simulate(one_answer_each(25_000, workers__answer_time=answer_time, platform__seats=5), "fixed").events
    outcomes = rows(events, "assignment_started", "worker_turned_away")
    assert_mean(means_of_blocks(outcomes["reason"] == "no_seat"), 0.1991)


def test_mean_wait_of_patient_workers_matches_erlang_c():
    exponential = {"dist": "exponential", "mean": "60s"}
    scenario = one_answer_each(25_000, workers__answer_time=exponential, platform__seats=6, workers__patience="1d")
    events = simulate(scenario, "fixed").events
    arrived, started = (rows(events, e).set_index("worker")["time"] for e in ("worker_arrived", "assignment_started"))
    assert started.index.is_monotonic_increasing  # first come, first served
    assert_mean(means_of_blocks((started - arrived).dropna()), 0.2848 * 60 / (6 - 4))


def test_fixed_collects_exactly_its_budget_though_workers_quit():
    quitting = {"workers__abandon": 0.3, "workers__hand_back": 0.2, "platform__time_limit": "1h"}
    run = simulate(small(tasks__count=2000, workers__answer_time="10s", **quitting), "fixed")
    assert (rows(run.events, "answer").groupby("task").size() == 5).all() and run.measures["answers"] == 10_000
    ended = rows(run.events, "assignment_submitted", "assignment_returned", "assignment_expired")
    assert_mean(ended["event"] == "assignment_expired", 0.3)
    assert_mean(ended["event"] == "assignment_returned", 0.2)
    lasted = ended.set_index("assignment")["time"] - rows(run.events, "assignment_started").set_index("assignment").time
    how = ended.set_index("assignment")["event"]
    assert np.allclose(lasted[how == "assignment_expired"], 3600)
    assert_mean(lasted[how == "assignment_returned"], 25)


@pytest.mark.parametrize("kind", KINDS)
def test_no_policy_passes_its_budget_though_workers_abandon(kind):
    scenario = small(policies=[{"kind": kind}], workers__abandon=0.3, platform__time_limit="20min")
    assert 40 <= simulate(scenario, kind).measures["answers"] <= 200


def test_cost_is_price_and_fee_on_the_answers_taken():
    scenario = small(platform={"price": 0.02, "fee": 0.25, "time_limit": "45s"})
    run = simulate(scenario, "fixed")
    assert len(rows(run.events, "assignment_expired")) and run.measures["cost"] == 200 * 0.025
