"""The [tasks] table, and the hidden truth that is drawn from it."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.settings import BadKeyError, Probability, Settings
from crowdflow.priors.distributions import Distribution
from crowdflow.priors.fields import ClarityDistribution, QDistribution
from crowdflow.priors.moments import MIN_CLARITY, Priors, draw_outside, share_between

MOST_TASKS = 10_000_000
MOST_CLASSES = 100  # a class is one byte of the log


class Tasks(NamedTuple):
    q: Floats  # the chance that a task looks positive; NaN in a replay
    truth: Ints  # 0 or 1; −1 where a replay has none


class TaskSettings(Settings):
    count: Annotated[int, Field(ge=1)]
    clarity: ClarityDistribution | None = None
    q: QDistribution | None = None
    positive_share: Probability | None = None
    min_clarity: Annotated[float, Field(ge=1e-9, lt=1)] = MIN_CLARITY

    @model_validator(mode="before")
    @classmethod
    def _balance_by_default(cls, table: Any) -> Any:
        return {"positive_share": 0.5, **table} if isinstance(table, dict) and "q" not in table else table

    @field_validator("count")
    @classmethod
    def _check_limit(cls, count: int) -> int:
        if count > MOST_TASKS:
            raise ValueError(f"{count:,} tasks pass the limit of 10 million ({MOST_TASKS:,}). Use fewer.")
        return count

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.clarity is None and self.q is None:
            raise BadKeyError("clarity", "is missing. Give clarity, such as clarity = 0.5, or q.")
        if self.clarity is not None and self.q is not None:
            raise BadKeyError("q", "says the same as clarity. Give one of the two.")
        if self.q is not None and self.positive_share is not None:
            raise BadKeyError("positive_share", "goes with clarity only: q already says which side a task is on.")
        if self.share_cut_off() > 1 - 1e-9:
            raise BadKeyError("min_clarity", "cuts off the whole distribution. Lower it, or raise the clarity.")
        return self

    def _declared(self) -> tuple[Distribution, float, float]:
        """The distribution as given, and the range of it that is below `min_clarity`."""
        if self.q is not None:
            return self.q, (1 - self.min_clarity**0.5) / 2, (1 + self.min_clarity**0.5) / 2
        assert self.clarity is not None
        return self.clarity, 0.0, self.min_clarity

    def share_cut_off(self) -> float:
        return share_between(*self._declared())

    def priors(self, reliability: Distribution) -> Priors:
        if self.positive_share is None:
            return Priors.of_q(self._declared()[0], reliability, self.min_clarity)
        return Priors.of_clarity(self._declared()[0], reliability, self.positive_share, self.min_clarity)

    def draw(self, rng: np.random.Generator) -> Tasks:
        distribution, low, high = self._declared()
        share, side = rng.random((self.count, 2)).T  # by rows, so a larger job starts with the same tasks
        q = draw_outside(distribution, share, low, high)
        if self.positive_share is not None:
            q = (1 + np.where(side < self.positive_share, 1, -1) * np.sqrt(q)) / 2
        return Tasks(q, (q > 0.5).astype(np.int8))
