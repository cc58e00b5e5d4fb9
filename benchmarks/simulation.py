"""One run: against plain SimPy, against another policy, and against a tenth of its size."""

from collections.abc import Callable, Iterator
from functools import partial

import crowdflow
from benchmarks.baseline import PlainJob
from benchmarks.jobs import job
from benchmarks.measuring import Line, side_by_side, slow_down, speed_up
from crowdflow.scenario.model import Scenario


def lines() -> Iterator[Line]:
    for tasks, per_task, least in ((1800, 180, 20), (18_000, 10, 3)):
        ours, plain = side_by_side(_run(job(tasks, per_task, inference="majority")), partial(_plain, tasks, per_task))
        work = f"`simulate`, `fixed` with majority: {tasks:,} tasks × {per_task}, batches of {per_task}"
        yield speed_up(work, "plain SimPy", ours, plain, least)

    large, small = side_by_side(*(_run(job(tasks, 100, inference="majority")) for tasks in (100_000, 10_000)))
    yield slow_down("`fixed` with majority: 10 million answers", "1 million", large, small, 13)

    settings = [(1800, 85, "sequential"), (1800, 180, "khetan-oh"), (18_000, 85, "sequential")]
    in_turn = (job(*setting).changed({"workers.answer_time": 0}) for setting in settings)
    sequential, rounds, larger = side_by_side(*map(_run, in_turn), rounds=3)
    yield slow_down("`sequential`: 1,800 tasks × 85", "`khetan-oh` at 180", sequential, rounds, 4)
    yield slow_down("`sequential`: 18,000 tasks × 85", "1,800 tasks", larger, sequential, 15)


def _run(scenario: Scenario) -> Callable[[], object]:
    return lambda: crowdflow.simulate(scenario, "timed").events


def _plain(tasks: int, per_task: int) -> None:
    PlainJob(tasks, per_task, per_task).events()
