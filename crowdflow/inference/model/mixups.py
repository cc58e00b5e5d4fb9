"""A test of whether wrong answers favour some labels, where the paper's model spreads them evenly."""

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.answers import AnswerTable

SURE, MATTERS = 4.0, 1.15  # standard errors; and the factor from which a model of even mistakes loses


def classes_get_mixed_up(answers: AnswerTable, chances: Floats) -> bool:
    """Whether two mistakes on one class are the same oftener than by chance: in the crowd, or within a worker."""
    if (classes := answers.classes) == 2:
        return False
    labels = chances.argmax(axis=1)[answers.task()]
    wrong = np.flatnonzero(answers.label != labels)
    for row in (labels[wrong], answers.worker[wrong].astype(np.int64) * classes + labels[wrong]):
        same, expected = _pairs(row * classes + answers.label[wrong]), _pairs(row) / (classes - 1)
        if same > max(MATTERS * expected, expected + SURE * np.sqrt(expected)):
            return True
    return False


def _pairs(keys: Ints) -> float:
    counts = np.unique(keys, return_counts=True)[1].astype(float)
    return float(counts @ (counts - 1) / 2)
