"""From answers and any known labels to a label for each task."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.errors import InputError, warn
from crowdflow.inference.estimate import Estimate
from crowdflow.inference.frames import NamedAnswers
from crowdflow.inference.methods import estimate, known_method
from crowdflow.labels.gold import GoldLike, KnownLabels


@dataclass(frozen=True, eq=False)
class Labelling:
    answers: NamedAnswers
    gold: KnownLabels
    method: str
    estimate: Estimate
    labels: Ints  # each task's place in `gold.classes`
    confidence: Floats

    @classmethod
    def of(cls, answers: NamedAnswers, gold: KnownLabels, method: str, iterations: int | None = None) -> "Labelling":
        learnable = gold.learnable
        found = estimate(answers.table, method, iterations, gold=learnable if (learnable >= 0).any() else None)
        for sentence in dict.fromkeys(found.warnings):  # each group of workers may say the same
            warn(sentence)
        labels, confidence = answers.beliefs(found)
        labels[gold.known], confidence[gold.known] = gold.labels[gold.known], 1.0
        return cls(answers, gold, method, found, labels, confidence)

    def frame(self) -> pd.DataFrame:
        """`task, label, confidence, answers`, a row a task."""
        return pd.DataFrame(
            {
                "task": self.answers.tasks,
                "label": self.gold.classes.take(self.labels),
                "confidence": self.confidence,
                "answers": np.diff(self.answers.table.starts),
            }
        )


def infer(
    frame: pd.DataFrame, method: str = "auto", iterations: int | None = None, gold: GoldLike | None = None
) -> pd.DataFrame:
    """Labels from a frame of `task, worker, label`, or from an event log.

    Returns `task, label, confidence, answers`, a row a task. A given `iterations` is run in full.
    `gold` is a frame of `task, label`, or a series or dict by task: the method learns from these, and they are kept.
    An export's own known answers are used only if they are given: `gold=frame.attrs.get("gold")`.
    """
    known_method(method)
    if iterations is not None and (not isinstance(iterations, int | np.integer) or iterations < 1):
        raise InputError(f"iterations must be a whole number, 1 or more, not {iterations!r}.")
    answers = NamedAnswers.of(frame)
    known = KnownLabels.none(answers) if gold is None else KnownLabels.of(gold, answers)
    return Labelling.of(answers, known, method, iterations and int(iterations)).frame()
