"""The crowd model of a job whose answers are still coming in."""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.errors import InputError
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.estimate import Beliefs
from crowdflow.inference.methods import estimate
from crowdflow.inference.model.belief_propagation.network import Network
from crowdflow.inference.model.dependence import workers_copy
from crowdflow.inference.model.lean import is_lean
from crowdflow.inference.model.mixups import classes_get_mixed_up

REFIT_GROWTH = 1.15  # all messages are renewed when the answers have grown by this factor, so the cost stays linear
RETRIAL_EVERY = 3  # refits
LOOKS = 20  # about as many refits as a job has, each of which looks for a lean
MOST_CLASSES = 100


class CrowdModel:
    """Give it each batch with `add`, and ask for `chances` or `beliefs` at any time.

    Belief propagation keeps up with the answers, at a cost in step with their number. Where workers lean, copy or
    mix some classes up, the final chances are those of `auto`, which allows for all that.
    """

    def __init__(self, tasks: int, classes: int = 2) -> None:
        if tasks < 1 or not 2 <= classes <= MOST_CLASSES:
            raise InputError(f"a crowd model takes 1 or more tasks and 2 to {MOST_CLASSES} classes.")
        self.tasks, self.classes = tasks, classes
        self.network = Network(tasks, 0, classes, leaning=False)
        self.refits = 0  # each one moves the chances of every task, where `add` moves only those of its batch
        self.workers_lean = False
        self._members: dict[int, int] = {}  # the network's number for each worker who has answered
        self._next_refit = tasks / 2  # until then hardly any two answers share a task

    def add(self, worker: int, tasks: Ints | Sequence[int], labels: Ints | Sequence[int]) -> None:
        """One worker's answers. Tasks and labels are numbers from 0. It refits by itself now and then."""
        task, label = _numbers(tasks, self.tasks, "task"), _numbers(labels, self.classes, "label")
        if len(task) != len(label):
            raise InputError(f"{len(task):,} tasks came with {len(label):,} labels. Give one label a task.")
        self.add_checked(worker, task.astype(np.int32), label.astype(np.int8))

    def add_checked(self, worker: int, tasks: Ints, labels: Ints) -> None:
        """`add` for the arrays that the simulator gives, which need no check."""
        if worker not in self._members:
            self._members[worker] = self.network.workers.add_member()
        self.network.add(self._members[worker], tasks, labels)
        if self.network.answers >= self._next_refit:
            self.refit()

    def refit(self) -> None:
        """Learn about every worker, every task and the crowd again, from all answers so far."""
        if not self.network.answers:
            return
        self.refits += 1
        self.network.sweep()
        if self.refits % RETRIAL_EVERY == 0:
            self.network = self.network.retried()
        if not self.workers_lean and is_lean(self.network.lean_evidence(), self.network.answers, LOOKS):
            self.workers_lean = True
            if self.classes == 2:
                self.network = self.network.with_lean()
        self._next_refit = max(self.network.answers * REFIT_GROWTH, self._next_refit)

    def current_chances(self, tasks: Ints | Sequence[int] | None = None) -> Floats:
        """Tasks × classes, as things stand. Quick enough to ask after every batch."""
        return self.network.chances(slice(None) if tasks is None else _numbers(tasks, self.tasks, "task"))

    def chances(self) -> Floats:
        """Tasks × classes, from a full fit. Asking changes nothing."""
        if not self.network.answers:
            return self.network.chances()
        network = deepcopy(self.network)
        network.solve()
        chances, answers = network.chances(), self._answers()
        asked = chances[answers.task_ids]
        if self.workers_lean or workers_copy(answers, asked) or classes_get_mixed_up(answers, asked):
            found = estimate(answers, "auto").chances
            chances[:] = found.mean(axis=0)
            chances[answers.task_ids] = found
        return chances

    def beliefs(self) -> Beliefs:
        """Each task's label and the chance that it is right, as a policy returns them."""
        return Beliefs.of(self.chances())

    def knows(self, worker: int) -> bool:
        return worker in self._members

    def reliability(self, worker: int) -> float:
        """The worker's expected chance of answering as they perceive; the crowd's, if they have not answered."""
        return (1 + (self.classes - 1) * self._skill_moment(worker, 1)) / self.classes

    def information(self, worker: int | None = None) -> float:
        """E[skill²], in proportion to which an answer tells about its task. Without a worker, a newcomer's."""
        return self._skill_moment(worker, 2)

    def _skill_moment(self, worker: int | None, power: int) -> float:
        side = self.network.workers
        if worker is None or worker not in self._members:
            return float(side.prior @ side.grid.values**power)
        return float(side.mean(side.grid.values**power, self._members[worker]))

    def _answers(self) -> AnswerTable:
        task, worker, label, _ = self.network.edges()
        return AnswerTable.of(task, worker, label, self.classes)


def _numbers(given: Ints | Sequence[int], count: int, noun: str) -> Ints:
    numbers = np.asarray(given)
    if numbers.ndim != 1 or (len(numbers) and numbers.dtype.kind not in "iub"):
        raise InputError(f"give the {noun}s as a list of whole numbers.")
    if len(wrong := numbers[(numbers < 0) | (numbers >= count)]):
        raise InputError(f"there is no {noun} {wrong[0]}: they run from 0 to {count - 1}.")
    return numbers.astype(np.int64)
