from itertools import islice, takewhile

import numpy as np
import pytest
from scipy import stats

from crowdflow import simulate
from crowdflow.crowd.arrivals import ArrivalSettings, arrival_times
from crowdflow.crowd.streams import Streams
from tests.builders import assert_mean, rows, small

DAY_AND_NIGHT = {"process": "schedule", "rates": ["0/h", "90/h", "0/h", "10/h", "0/h"], "step": "1h"}


def times(**table):
    return arrival_times(ArrivalSettings.model_validate(table), Streams(0, 0))


def first(count, **table):
    return np.fromiter(islice(times(**table), count), float)


def test_poisson_gaps_are_exponential():
    assert stats.kstest(np.diff(first(50_000, rate="2/min")), stats.expon(scale=30).cdf).pvalue > 1e-4


def test_regular_arrivals_fall_on_exact_times():
    assert first(500, process="regular", rate="1/min").tolist() == list(range(60, 30_001, 60))


@pytest.mark.parametrize("cv", [0.5, 1.2, 4])
def test_bursts_have_the_given_rate_and_coefficient_of_variation(cv):
    gaps = np.diff(first(100_000, process="bursts", rate="2/min", cv=cv))
    assert_mean(gaps, 30)
    assert_mean((gaps - 30) ** 2, (30 * cv) ** 2)


def test_each_step_of_a_schedule_has_its_rate_and_idle_steps_are_empty():
    hours = np.fromiter(takewhile(lambda time: time < 1000 * 3600, times(**DAY_AND_NIGHT)), float) // 3600
    counts = np.bincount(hours.astype(int), minlength=1000).reshape(-1, 5)
    assert not counts[:, [0, 2, 4]].any()
    assert_mean(counts[:, 1], 90)
    assert_mean(counts[:, 3], 10)


@pytest.mark.parametrize(("repeats", "last_busy_hour"), [(False, 3), (3, 13)])
def test_a_schedule_can_end(repeats, last_busy_hour):
    assert list(times(**DAY_AND_NIGHT, repeats=repeats))[-1] // 3600 == last_busy_hour


def test_a_surge_comes_on_top_and_moves_no_other_arrival():
    plain, surged = first(100), first(150, surge={"workers": 50, "within": "15min"})
    extra = np.setdiff1d(surged, plain)
    assert len(extra) == 50 and extra.max() <= 900
    assert (np.diff(surged) >= 0).all()


def test_a_trace_gives_its_own_times_and_then_the_run_says_that_it_ran_out(tmp_path):
    (tmp_path / "trace.csv").write_text("time\n30\n0\n45\n")
    run = simulate(small(arrivals={"process": "trace", "file": str(tmp_path / "trace.csv")}), "fixed")
    assert rows(run.events, "worker_arrived")["time"].tolist() == [0, 30, 45]
    assert (run.measures["answers"], run.measures["stop_reason"]) == (15, "no_more_workers")


def test_more_cycles_than_a_float_holds_are_refused():
    with pytest.raises(ValueError, match="Give true"):
        times(**DAY_AND_NIGHT, repeats=10**400)
