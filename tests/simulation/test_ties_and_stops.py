"""Clockwork scenarios, whose every event can be worked out by hand."""

import gc
import weakref

import pytest

from crowdflow import run, simulate
from crowdflow.simulation.engine import play
from crowdflow.simulation.target_error import TargetWatch
from tests.builders import rows, small


def clockwork(**changes):
    """A worker a minute, each of whom takes a minute over a batch of 5."""
    return simulate(small(**{"workers__answer_time": "12s", "arrivals": EACH_MINUTE, **changes}), "fixed")


EACH_MINUTE = {"process": "regular", "rate": "1/min"}


def test_a_seat_freed_at_the_instant_of_an_arrival_is_theirs():
    measures = clockwork(platform__seats=1).measures
    assert (measures["turned_away"], measures["duration_s"]) == (0, 41 * 60)


def test_a_seat_freed_at_the_instant_that_patience_ends_is_taken():
    def second_worker(patience):
        events = clockwork(platform__seats=1, workers__answer_time="18s", workers__patience=patience).events
        return tuple(events.loc[events["worker"] == 1, ["event", "time"]].iloc[1])

    assert second_worker("30s") == ("assignment_started", 150)
    assert second_worker("29s") == ("worker_turned_away", 149)


def test_a_worker_who_goes_on_keeps_their_seat_and_the_line_gets_it_next():
    events = clockwork(platform__seats=1, workers__assignments=3, workers__patience="1h").events
    assert rows(events, "assignment_started")["worker"].tolist()[:7] == [0, 0, 0, 1, 1, 1, 2]


@pytest.mark.parametrize(("answer_time", "limit"), [("12s", "60s"), (0.14, 0.7)])
def test_a_submission_exactly_at_the_time_limit_counts(answer_time, limit):
    assert clockwork(workers__answer_time=answer_time, platform__time_limit=limit).measures["answers"] == 200


def test_a_submission_exactly_at_the_deadline_counts_and_open_work_is_cut_off():
    run = clockwork(budget__deadline="10min")
    assert (run.measures["answers"], run.measures["duration_s"], run.measures["stop_reason"]) == (45, 600, "deadline")
    assert run.events.loc[run.events["reason"] == "run_stopped", "event"].tolist() == [
        "assignment_expired",
        "worker_left",
    ]
    assert len(rows(run.events, "task_labelled")) == 40
    assert clockwork(budget__deadline="599s").measures["answers"] == 40


def test_a_worker_leaves_once_they_have_had_every_task():
    answers = rows(clockwork(workers__assignments=1000, workers__answer_time=0).events, "answer")
    assert answers.groupby("worker").size().tolist() == [40] * 5


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"workers__abandon": 1, "platform__time_limit": "10min"}, "stalled"),
        ({"workers__hand_back": 1}, "stalled"),
        ({"platform__time_limit": "59s"}, "stalled"),
        ({"platform__time_limit": "2d", "workers__abandon": 1, "arrivals__rate": "1/s"}, "stalled"),
        ({"arrivals__rate": 0}, "no_more_workers"),
        ({"arrivals": {"process": "schedule", "rates": [0, 0], "step": "1h"}}, "no_more_workers"),
    ],
)
def test_a_run_that_can_get_no_answer_ends_and_says_why(changes, reason):
    run = clockwork(**changes)
    assert (run.measures["answers"], run.measures["stop_reason"]) == (0, reason)
    assert run.measures["predicted_error"] == 0.5


def test_a_wave_of_hand_backs_is_no_stall_while_good_work_is_out():
    rush = {"rate": "1/min", "surge": {"workers": 6000, "within": 0}}
    run = clockwork(tasks__count=3000, arrivals=rush, workers__hand_back=0.5, workers__patience="1h")
    assert run.measures["stop_reason"] == "budget_spent"


def test_a_target_stops_the_run_once_the_predicted_error_is_there():
    # Unanimous votes: after n of them majority predicts 2^−(n+1), which passes 0.01 between 5 and 6.
    sure = {"tasks__clarity": 1, "workers__reliability": 1, "policies__fixed__batch_size": 5}
    measures = clockwork(budget__per_task=50, budget__target_error=0.01, **sure).measures
    assert measures["stop_reason"] == "target_reached"
    assert 5 * 40 < measures["answers"] <= 6 * 40 and measures["predicted_error"] <= 0.01


@pytest.mark.parametrize("kind", ["fixed", "khetan-oh", "sequential", "confidence"])
def test_a_finished_run_is_freed_without_the_garbage_collector(kind):
    scenario = small(policies=[{"kind": kind}], workers__patience="1h", budget__target_error=0.001)
    play(scenario.world(), scenario.policies[0], 0)  # compiling leaves cycles of its own
    gc.disable()
    try:
        held = [weakref.ref(part) for part in play(scenario.world(), scenario.policies[0], 0)]
        assert [each() for each in held] == [None, None]
    finally:
        gc.enable()


@pytest.mark.parametrize("kind", ["khetan-oh", "sequential", "oracle", "margin"])
def test_a_policy_that_chooses_its_batches_keeps_them_within_the_time_limit(kind):
    timing = {"workers__answer_time": "10s", "platform__time_limit": "100s"}
    events = simulate(small(policies=[{"kind": kind}], tasks__count=300, **timing), kind).events
    assert rows(events, "answer").groupby("assignment").size().max() == 8
    assert len(rows(events, "answer")) == 1500


@pytest.mark.parametrize(("per_hour", "answer_time"), [(1000, 0.72), (7, 720 / 7), (36_000, 0.02)])
def test_rounding_costs_nobody_a_seat_that_frees_as_they_arrive(per_hour, answer_time):
    changes = {"arrivals__rate": f"{per_hour}/h", "workers__answer_time": answer_time, "tasks__count": 500}
    assert clockwork(platform__seats=1, **changes).measures["turned_away"] == 0


def test_rounding_keeps_no_arrival_or_submission_from_the_deadline():
    for per_hour in range(1, 60):
        timing = {"arrivals__rate": f"{per_hour}/h", "workers__answer_time": 720 / per_hour, "budget__deadline": "1h"}
        run = clockwork(tasks__count=100, **timing)
        assert len(rows(run.events, "worker_arrived")) == per_hour
        assert run.measures["answers"] == 5 * (per_hour - 1) and run.events["time"].max() <= 3600


def test_rounding_ends_nobodys_patience_just_before_a_seat_frees():
    for tenths in range(1, 20):
        timing = {"workers__answer_time": (60 + tenths / 10) / 5, "workers__patience": tenths / 10}
        started = rows(clockwork(platform__seats=1, budget__per_task=1, **timing).events, "assignment_started")
        assert started["worker"].tolist()[:2] == [0, 1]


def test_the_last_worker_to_come_gets_work_though_nobody_else_is_there():
    measures = clockwork(arrivals={"rate": 0, "surge": {"workers": 1, "within": 0}}).measures
    assert (measures["answers"], measures["stop_reason"]) == (5, "no_more_workers")


SURE = {"tasks__clarity": 1, "workers__reliability": 1, "policies__fixed__batch_size": 5, "budget__per_task": 50}


def test_work_that_is_out_when_the_target_is_met_is_finished_and_paid_and_no_more_goes_out():
    """A batch that takes 20 minutes more has 20 more behind it."""
    quick, slow = (
        clockwork(budget__target_error=0.01, platform__price=2, workers__answer_time=seconds, **SURE)
        for seconds in (12, 252)
    )
    assert slow.measures["stop_reason"] == "target_reached"
    assert slow.measures["answers"] == quick.measures["answers"] + 20 * 5
    assert slow.measures["cost"] == 2 * 5 * len(rows(slow.events, "assignment_started"))


def test_a_run_goes_on_if_the_last_answers_raise_the_prediction_above_the_target():
    predictions = iter([0.005, 0.02])
    watch = TargetWatch(0.01, tasks=10, predict=predictions.__next__)
    met = []
    for answers, work_is_out in ((9, True), (10, True), (15, True), (20, False)):
        watch.look(answers, work_is_out)
        met.append(watch.is_met)
    assert met == [False, True, True, False]


def test_work_that_a_deadline_leaves_unpaid_is_reported():
    """Five batches are in and five are out."""
    timing = {"workers__answer_time": "60s", "arrivals": EACH_MINUTE, "budget__deadline": "10min"}
    results = run(small(platform__price=1, **timing), jobs=1)
    assert any("not in their cost" in text and "about 100% more" in text for text in results.warnings)
