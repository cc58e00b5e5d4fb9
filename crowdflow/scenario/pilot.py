"""The [pilot] table, which `fit` writes: what a fitted scenario rests on."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from crowdflow.base.settings import BadKeyError, Positive, Probability, Settings


class PilotSettings(Settings):
    against: Literal["truth", "consensus"]  # what the scenario's errors are measured against
    error_doubt: Annotated[float, Field(ge=0, le=10)]  # the standard deviation of log error, from the pilot's size
    per_task: Positive | None = None  # the pilot's answers a task; errors at larger budgets are extrapolated
    known: Annotated[int, Field(ge=0)] = 0  # its tasks with truth
    floor_low: Probability | None = None  # the floor's 95% interval
    floor_high: Probability | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.floor_low is not None and self.floor_high is not None and self.floor_low > self.floor_high:
            raise BadKeyError("floor_high", f"must be floor_low ({self.floor_low:g}) or more.")
        return self
