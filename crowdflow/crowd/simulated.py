"""The generalized Dawid-Skene crowd: an endless supply of workers, each of whom comes once."""

from array import array

import numpy as np

from crowdflow.base.arrays import Floats
from crowdflow.crowd.base import Crowd
from crowdflow.crowd.streams import Streams
from crowdflow.crowd.tasks import TaskSettings
from crowdflow.crowd.workers import NO_TASKS, Worker, WorkerSettings, draws
from crowdflow.policies.protocol import Insight


class SimulatedCrowd(Crowd):
    def __init__(self, tasks: TaskSettings, workers: WorkerSettings, streams: Streams) -> None:
        super().__init__(tasks.draw(streams.rng("tasks")), workers, streams)
        self.class_names = ["0", "1"]
        assert workers.reliability is not None
        self._draws = draws(workers.reliability, streams.rng("reliability"))
        self._drawn = array("d")

    def next_worker(self) -> Worker:
        worker = Worker(len(self._drawn), next(self._draws), next(self._paces), NO_TASKS)
        self._drawn.append(worker.reliability)
        return worker

    def insight(self) -> Insight:
        return Insight((2 * self.tasks.q - 1) ** 2, self._drawn.__getitem__)

    def reliabilities(self) -> Floats:
        return np.array(self._drawn)
