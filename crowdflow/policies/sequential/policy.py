"""The sequential policy: belief propagation as the answers arrive, and each batch from the tasks that gain most."""

from copy import deepcopy

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel
from crowdflow.inference.estimate import Beliefs
from crowdflow.inference.model.belief_propagation.network import Network
from crowdflow.policies.parts.history import History
from crowdflow.policies.protocol import WAIT, Answers, Job, Offer, Policy, Reply
from crowdflow.policies.sequential.calibration_tasks import Anchors
from crowdflow.policies.sequential.priority_queue import Agenda
from crowdflow.policies.settings import PolicySettings

SWEEP_GROWTH = 1.15  # all messages are renewed when the answers have grown by this factor, so the cost stays linear
RETRIAL_EVERY = 3  # sweeps
USELESS = 0.5  # of the information that a newcomer's answer is expected to carry
TRIAL_BATCH, TRIAL_GROWTH = 20, 4  # where workers come back, a batch grows with what they have already shown
NEARLY_ALL, RELENTING = 0.8, 0.7


class SequentialSettings(PolicySettings):
    def build(self, job: Job) -> Policy:
        return (Sequential if job.supply is None else SequentialReplay)(job, sizes_batches=self.batch_size is None)


class Sequential:
    """A newcomer always gets a batch, so a run cannot stall while workers keep coming."""

    top_share = 0.2  # the going rate of an answer is the least worth in this share of the tasks

    def __init__(self, job: Job, sizes_batches: bool) -> None:
        self._job, self._sizes_batches = job, sizes_batches
        self._network = Network(job.tasks, 0, leaning=job.supply is not None)  # only recorded workers can lean
        self._agenda, self._anchors = Agenda(job), Anchors(job.tasks, job.rng)
        self._members: dict[int, int] = {}  # the network's number for each worker who has answered
        self._returns = 0  # offers of such workers
        self._sweeps = 0
        self._information = self._network.workers.grid.level.astype(float) ** 2
        self._read_network()

    def assign(self, offer: Offer) -> Ints | Reply:
        if self._agenda.handed_out >= self._next_review:
            self._review()
        self._returns += offer.worker in self._members
        if not len(tasks := self._choose(offer)):
            return WAIT
        self._agenda.hand_out(tasks)
        return tasks

    def observe(self, answers: Answers) -> None:
        if answers.worker not in self._members:
            self._members[answers.worker] = self._network.workers.add_member()
        self._network.add(self._members[answers.worker], answers.tasks, answers.labels)
        self._agenda.answered(answers.tasks, self._states(answers.tasks))
        if self._network.answers >= self._next_sweep:
            self._network.sweep()
            self._sweeps += 1
            if self._sweeps % RETRIAL_EVERY == 0:
                self._network = self._network.retried()
            self._read_network()

    def release(self, worker: int, tasks: Ints) -> None:
        self._agenda.release(tasks)

    def beliefs(self) -> Beliefs:
        return Beliefs.of_two_classes(self._positive())

    def _positive(self) -> Floats:
        network = deepcopy(self._network)  # so that asking changes nothing about the run
        network.solve()
        return network.positive()

    def _choose(self, offer: Offer) -> Ints:
        returns = self._returns / (1 + len(self._members))
        size = self._batch_size(offer, on_trial=returns > 0.5)
        if offer.worker in self._members:
            tasks, to_come = self._worth_asking(offer, size), 0.0
        else:
            tasks, to_come = self._agenda.best(offer, size), size * returns
        if len(tasks) > 1:
            self._anchors.put_in(tasks, offer.seen, to_come)
        return tasks

    def _batch_size(self, offer: Offer, on_trial: bool) -> int:
        if not self._sizes_batches:
            return offer.most
        trial = TRIAL_BATCH + TRIAL_GROWTH * len(offer.seen) if on_trial else offer.most
        return min(self._agenda.batch_size(), trial, offer.most)

    def _worth_asking(self, offer: Offer, size: int) -> Ints:
        """Nothing for a useless worker. For another, the tasks where their answer is worth near the going rate."""
        member, quality = self._members.get(offer.worker), 1.0
        if member is not None:
            quality = float(self._network.workers.mean(self._information, member)) / self._crowd_quality
        if quality < self._bar:
            return np.empty(0, np.int32)
        return self._agenda.best(offer, size, least=self._bar * self._going_rate / quality)

    def _read_network(self) -> None:
        self._crowd_quality = float(self._network.workers.prior @ self._information)
        self._agenda.reset(self._states(np.arange(self._job.tasks, dtype=np.int32)), self._crowd_quality**0.5)
        self._next_sweep = max(self._network.answers * SWEEP_GROWTH, self._job.tasks / 2)
        self._review()

    def _review(self) -> None:
        self._bar, self._going_rate = USELESS, self._agenda.worth_of_top(self.top_share)
        self._agenda.review()
        self._anchors.review(self._network.workers, self._agenda.worths())
        self._next_review = self._agenda.handed_out * 1.02 + self._job.tasks / 4

    def _states(self, tasks: Ints) -> Floats:
        side = self._network.tasks
        return _summarise(side.likelihood, side.prior, side.grid.level, tasks, self._anchors.sureness)


class SequentialReplay(Sequential):
    """On a recorded crowd, where workers lean to one label, can answer only some tasks, and do not run to newcomers."""

    top_share = 0.05  # a worker's few tasks seldom hold the best, so the choosing is in whom to wait for

    def __init__(self, job: Job, sizes_batches: bool) -> None:
        super().__init__(job, sizes_batches)
        self._history = History(job.tasks)
        assert job.supply is not None
        self._recorded = int(job.supply.sum())
        self._refused: dict[int, int] = {}  # since the last batch, with the answers that each worker has left

    def observe(self, answers: Answers) -> None:
        self._history.add(answers)
        super().observe(answers)

    def release(self, worker: int, tasks: Ints) -> None:
        self._recorded -= len(tasks)  # that worker may not have them again
        super().release(worker, tasks)

    def _positive(self) -> Floats:
        """Real workers fit no one model, and the mean of two errs less than either."""
        return (super()._positive() + self._history.chances("auto")[:, 1]) / 2

    def _choose(self, offer: Offer) -> Ints:
        assert offer.eligible is not None
        if not len(tasks := self._worth_asking(offer, self._batch_size(offer, on_trial=True))):
            self._refused[offer.worker] = len(offer.eligible)
            if sum(self._refused.values()) < NEARLY_ALL * (self._recorded - self._agenda.handed_out):
                return tasks
            self._bar *= RELENTING  # nobody better is left to wait for
            tasks = self._agenda.best(offer, 1)
        self._refused.clear()
        return tasks


@fast_kernel
def _summarise(likelihood: Floats, prior: Floats, level: Floats, tasks: Ints, sureness: Floats) -> Floats:
    """The agenda's state of each task, with its sureness noted on the way. The first half of the cells is class 0."""
    states, half = np.empty((len(tasks), 3)), len(level) // 2
    for n, i in enumerate(tasks):
        no = yes = no_size = yes_size = 0.0
        for c in range(half):
            below, above = likelihood[i, c] * prior[c], likelihood[i, half + c] * prior[half + c]
            no, no_size = no + below, no_size - below * level[c]
            yes, yes_size = yes + above, yes_size + above * level[half + c]
        states[n, 0] = abs(np.log(yes / no))
        states[n, 1 + (yes < no)], states[n, 2 - (yes < no)] = yes_size / yes, no_size / no
        sureness[i] = ((yes_size - no_size) / (yes + no)) ** 2
    return states
