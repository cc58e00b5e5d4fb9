"""The error that no budget removes."""

from typing import NamedTuple

from scipy import special

from crowdflow.crowd.recorded import Recording
from crowdflow.crowd.tasks import TaskSettings
from crowdflow.crowd.workers import WorkerSettings
from crowdflow.inference.estimate import Beliefs
from crowdflow.inference.methods import estimate


class Floor(NamedTuple):
    """With its 95% interval, which is a point for a crowd that is declared and not measured."""

    floor: float
    low: float
    high: float

    @classmethod
    def of_count(cls, wrong: float, checked: float) -> "Floor":
        """Clopper and Pearson's interval."""
        low = special.betaincinv(wrong, checked - wrong + 1, 0.025) if wrong else 0.0
        high = special.betaincinv(wrong + 1, checked - wrong, 0.975) if wrong < checked else 1.0
        return cls(wrong / checked, float(low), float(high))


def declared_floor(tasks: TaskSettings, workers: WorkerSettings) -> float:
    """Endless answers show how each task is mostly perceived, and what copiers copy. This trusts the better."""
    shares, errors = tasks.class_shares(), []
    all_copy = workers.copiers is not None and workers.copiers.share == 1
    if not all_copy and not (workers.lean and workers.lean.bounds()[0] == 1):
        errors.append(tasks.share_misled())
    if workers.copiers and workers.copies():
        errors.append(1 - workers.copiers.accuracy)
    return round(min(errors, default=1 - float(shares.max())), 12)


def recorded_floor(recording: Recording) -> Floor | None:
    """The error of `auto` with every recorded answer, where there is truth to tell it."""
    known = recording.truth >= 0
    if not known.any():
        return None
    labels = Beliefs.of(estimate(recording.answers, "auto").chances).labels
    return Floor.of_count(int((labels != recording.truth)[known].sum()), int(known.sum()))
