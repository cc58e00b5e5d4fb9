"""Stop a task once its label's posterior, under the workers' estimated skills, passes a threshold.

This is the dynamic overlap of Toloka, with skills learnt from agreement, since a job here has no control tasks.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from crowdflow.base.arrays import Floats, Ints
from crowdflow.policies.parts.skills import SkillTally
from crowdflow.policies.protocol import Job, Policy
from crowdflow.policies.threshold.rule import OverlapSettings, Rule


class ConfidenceSettings(OverlapSettings):
    # Without one, the threshold rises for all tasks together until the budget is spent.
    threshold: Annotated[float, Field(gt=0.5, lt=1)] | None = None

    def build(self, job: Job) -> Policy:
        goal = math.log(self.threshold / (1 - self.threshold)) if self.threshold else math.inf
        return Confidence(job, SkillTally(job.tasks), self.batch_size, goal, self.min_answers, self.max_answers)


class Confidence(Rule):
    _tally: SkillTally

    def _progress(self, tasks: Ints) -> Floats:
        """The label's log-odds."""
        return np.asarray(np.abs(self._tally.lead[tasks]) + self._tally.typical_weight() * self._in_flight[tasks])
