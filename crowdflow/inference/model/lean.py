"""A test of whether workers lean towards one of two labels, which needs no model to be fitted.

In the paper's model an answer a = ±1 has the mean θ·w. With x the mean of the task's other answers, a worker's mean
a and mean a·x are then both proportional to their skill w, whatever the class balance. So one κ gives
z = a·(1 − κ·x) the mean 0 for every worker. A lean shows as a correlation between the z of one worker.
"""

import math

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel
from crowdflow.inference.answers import AnswerTable


def workers_lean(answers: AnswerTable) -> bool:
    """The bar rises with the number of answers: a real lean's evidence grows far faster, and false alarms fade."""
    return lean_evidence(answers) > max(2.0, math.log(len(answers)) / 3)


def lean_evidence(answers: AnswerTable) -> float:
    """That correlation, in standard errors: near N(0, 1) when nobody leans."""
    graph = answers.starts, answers.worker, answers.label, answers.workers
    signs, agreements = _moments(*graph, 1.0, 0.0)[:, 0].sum(), _moments(*graph, 0.0, 1.0)[:, 0].sum()
    size = np.hypot(signs, agreements) or 1.0
    total, squares, fourths = _moments(*graph, agreements / size, -signs / size).T
    variance = 2 * np.sum(squares**2 - fourths)
    return float(np.sum(total**2 - squares) / np.sqrt(variance)) if variance > 1e-9 else 0.0


@fast_kernel
def _moments(starts: Ints, worker: Ints, label: Ints, workers: int, level: float, slope: float) -> Floats:
    """Each worker's Σz, Σz² and Σz⁴, for z = a·(level + slope·x)."""
    moments = np.zeros((workers, 3))
    for i in range(len(starts) - 1):
        first, last, others = np.uint64(starts[i]), np.uint64(starts[i + 1]), starts[i + 1] - starts[i] - 1
        if others:
            lead, share = 2 * label[first:last].sum() - others - 1, slope / others
            for e in range(first, last):
                j, sign = np.uint32(worker[e]), 2 * label[e] - 1
                z = sign * (level + share * (lead - sign))
                moments[j, 0] += z
                moments[j, 1] += z * z
                moments[j, 2] += z * z * z * z
    return moments
