"""A yardstick: it knows each task's clarity and each worker's reliability, but not the truth."""

from typing import ClassVar

import numpy as np
from scipy import special

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.estimate import Beliefs
from crowdflow.policies.protocol import DONE, WAIT, Answers, Job, Offer, Policy, Reply
from crowdflow.policies.sequential.priority_queue import Agenda
from crowdflow.policies.settings import PolicySettings

NEARLY_ONE = 1 - 1e-12  # keeps the log-odds finite


class OracleSettings(PolicySettings):
    sees_hidden_truth: ClassVar[bool] = True

    def build(self, job: Job) -> Policy:
        return Oracle(job, sizes_batches=self.batch_size is None)


class Oracle:
    """With θ and w known, each answer adds its exact log-likelihood ratio, and the agenda's index is Wald's."""

    def __init__(self, job: Job, sizes_batches: bool) -> None:
        assert job.insight is not None and job.priors is not None
        self._sizes_batches = sizes_batches
        self._theta, self._reliability = np.sqrt(job.insight.clarity) * NEARLY_ONE, job.insight.reliability
        positive_share = np.clip(job.priors.positive_share, 1 - NEARLY_ONE, NEARLY_ONE)
        self._log_odds = np.full(job.tasks, special.logit(positive_share))
        self._informative = (levels := job.priors.reliability).weights[levels.values != 0.5].sum()
        self._agenda = Agenda(job)
        if self._informative:
            self._agenda.reset(
                self._states(np.arange(job.tasks)), (job.priors.crowd_quality / self._informative) ** 0.5
            )

    def assign(self, offer: Offer) -> Ints | Reply:
        if not self._informative:
            return DONE
        if self._reliability(offer.worker) == 0.5:
            return WAIT
        size = min(self._agenda.batch_size(), offer.most) if self._sizes_batches else offer.most
        tasks = self._agenda.best(offer, size)
        self._agenda.hand_out(tasks)
        return tasks

    def observe(self, answers: Answers) -> None:
        strength = self._theta[answers.tasks] * (2 * self._reliability(answers.worker) - 1)
        self._log_odds[answers.tasks] += (2 * answers.labels - 1) * 2 * np.arctanh(strength)
        self._agenda.answered(answers.tasks, self._states(answers.tasks))

    def release(self, worker: int, tasks: Ints) -> None:
        self._agenda.release(tasks)

    def beliefs(self) -> Beliefs:
        return Beliefs.of_two_classes(special.expit(self._log_odds))

    def _states(self, tasks: Ints) -> Floats:
        return np.column_stack([np.abs(self._log_odds[tasks]), self._theta[tasks], self._theta[tasks]])
