"""Votes weighted by each worker's skill, which is learnt from agreement with the others."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from crowdflow.base.arrays import Floats
from crowdflow.base.compiled import fast_kernel
from crowdflow.policies.parts.tally import Tally
from crowdflow.policies.protocol import Answers

ACCURACIES = np.linspace(0.02, 0.98, 17)
SKILLS = 2 * ACCURACIES - 1
PLAIN_WEIGHTS = special.logit(ACCURACIES).clip(0)
FIRST_GUESS = special.softmax(special.xlogy(4, ACCURACIES) + special.xlog1py(1, -ACCURACIES))  # Beta(5, 2)
GUESS_WORTH = 5  # in workers
SWEEPS = 2  # in a review, which starts from where the last one ended
STRETCH = 64  # the most factors in a product before its logarithm is taken: 0.04⁶⁴ is far from underflow

ASSIGNMENT = np.dtype([("worker", np.int32), ("start", np.int32), ("end", np.int32)])
# An answer's backing is how far the other votes on its task agree with it, from −1 to 1.
ANSWER = np.dtype([("task", np.int32), ("vote", np.int32), ("weight", np.float64), ("backing", np.float64)])


class SkillTally(Tally):
    """Each worker is right with one chance p on every task, so a vote weighs ln(p / (1 − p)) and a lead is log-odds.

    p is the posterior mean from the worker's other answers, each judged by the other votes on its task, so that no
    vote vouches for itself. How p is spread over the crowd is learnt too, by EM.

    A worker who seems worse than chance gets no weight. Were such votes counted in reverse, then once only doubtful
    tasks are being asked, "these labels are wrong and the newcomers lie" would fit as well as the truth, and spread.
    """

    def __init__(self, tasks: int) -> None:
        super().__init__(tasks)
        self._crowd: Floats = FIRST_GUESS  # the share of workers at each accuracy
        self._rows: dict[int, int] = {}  # of each worker in the evidence
        self._evidence = np.zeros((0, len(SKILLS)))  # workers × accuracies: log-likelihoods
        self._assignments, self._assignment_count = np.zeros(0, ASSIGNMENT), 0
        self._answers, self._answer_count = np.zeros(0, ANSWER), 0

    def typical_weight(self) -> float:
        return float(self._crowd @ PLAIN_WEIGHTS)

    def add(self, answers: Answers) -> None:
        row = self._rows.setdefault(answers.worker, len(self._rows))
        start, end = self._answer_count, self._answer_count + len(answers.tasks)
        self._answer_count, self._assignment_count = end, self._assignment_count + 1
        self._evidence, self._answers = _with_room(self._evidence, row + 1), _with_room(self._answers, end)
        self._assignments = _with_room(self._assignments, self._assignment_count)
        self._answers["task"][start:end], self._answers["vote"][start:end] = answers.tasks, 2 * answers.labels - 1
        self._assignments[self._assignment_count - 1] = row, start, end
        self._weigh_from(self._assignment_count - 1)

    def review(self) -> None:
        super().review()
        for _ in range(SWEEPS):
            self._weigh_from(0)
            posteriors = special.softmax(self._evidence[: len(self._rows)] + np.log(self._crowd), axis=1)
            counts = posteriors.sum(axis=0) + GUESS_WORTH * FIRST_GUESS
            self._crowd = counts / counts.sum()

    def _weigh_from(self, first: int) -> None:
        sums = self.lead, self._weight, self._squares
        _weigh(self._assignments[first : self._assignment_count], self._answers, sums, self._evidence, self._crowd)


def _with_room(rows: NDArray[Any], count: int) -> NDArray[Any]:
    """At least `count` rows, of which the new ones are zero."""
    return rows if count <= len(rows) else np.concatenate([rows, np.zeros((count, *rows.shape[1:]), rows.dtype)])


@fast_kernel
def _weigh(
    assignments: NDArray[Any], answers: NDArray[Any], sums: tuple[Floats, ...], evidence: Floats, crowd: Floats
) -> None:
    """For each assignment in turn: judge its worker by the tasks' leads, then mend the leads by the new weights."""
    lead, weight, squares = sums
    change, posterior = np.empty(len(SKILLS)), np.empty(len(SKILLS))
    for assignment in assignments:
        own, batch = evidence[assignment["worker"]], answers[assignment["start"] : assignment["end"]]
        for start in range(0, len(batch), STRETCH):
            change[:] = 1
            for answer in batch[start : start + STRETCH]:
                before = answer["backing"]
                answer["backing"] = np.tanh((answer["vote"] * lead[answer["task"]] - answer["weight"]) / 2)
                for g in range(len(SKILLS)):
                    change[g] *= (1 + answer["backing"] * SKILLS[g]) / (1 + before * SKILLS[g])
            own += np.log(change)
        posterior[:] = crowd * np.exp(own - own.max())
        for answer in batch:
            right = wrong = 0.0
            for g in range(len(SKILLS)):
                without = posterior[g] / (1 + answer["backing"] * SKILLS[g])
                right += without * ACCURACIES[g]
                wrong += without * (1 - ACCURACIES[g])
            task, old, new = answer["task"], answer["weight"], max(np.log(right / wrong), 0.0)
            answer["weight"] = new
            lead[task] += answer["vote"] * (new - old)
            weight[task] += new - old
            squares[task] += new * new - old * old
