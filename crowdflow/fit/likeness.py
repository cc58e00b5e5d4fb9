"""The same few figures of the real job and of its imitation."""

import math
from typing import NamedTuple

import numpy as np

from crowdflow.base.arrays import Floats
from crowdflow.experiment.runs.one_run import simulate
from crowdflow.fit.quality import agreement
from crowdflow.fit.work import Work
from crowdflow.inference.answers import AnswerTable
from crowdflow.scenario.model import Scenario

MOST_RUNS = 9
EFFORT = 2_000_000  # answers to simulate in all, where handing out a batch costs as much as this many:
BATCH_EFFORT = 100


class Figures(NamedTuple):
    """NaN where a job does not tell."""

    agreement: float
    duration: float
    busiest_tenth: float  # their share of the answers
    workers: float
    answer_time: float  # the median

    @classmethod
    def of(cls, answers: AnswerTable, work: Work) -> "Figures":
        busiest_first = np.r_[0, np.sort(np.bincount(answers.worker))[::-1]].cumsum()
        busiest = np.interp(answers.workers / 10, np.arange(len(busiest_first)), busiest_first) / len(answers)
        seconds = work.seconds[np.isfinite(work.seconds)]
        return cls(
            agreement(answers),
            work.duration(),
            float(busiest),
            answers.workers,
            float(np.median(seconds)) if len(seconds) else math.nan,
        )


def simulated_figures(scenario: Scenario) -> Floats:
    """A row of `Figures` for each of a few runs of the first policy; fewer runs for a large job."""
    policy = scenario.policies[0].name
    scenario = scenario.changed({f"policies.{policy}.inference": "majority"})  # the labels are not looked at
    effort = scenario.budget.answers(scenario.task_count()) * (1 + BATCH_EFFORT / (scenario.platform.max_batch or 1))
    rows = []
    for replication in range(int(np.clip(EFFORT // effort, 1, MOST_RUNS))):
        events = simulate(scenario, policy, replication).events
        answers = events.loc[events["event"] == "answer", ["task", "worker", "label", "seconds", "time", "assignment"]]
        starts = events.loc[events["event"] == "assignment_started", "time"].to_numpy()  # in the order of their numbers
        answers = answers.assign(started=starts[answers["assignment"].to_numpy(int)], submitted=answers["time"])
        task, worker, label = answers[["task", "worker", "label"]].to_numpy(np.int32).T
        rows.append(Figures.of(AnswerTable.of(task, worker, label), Work.of(answers)))
    return np.array(rows)
