"""A test of whether workers lean towards some label, which needs no model to be fitted.

In the paper's model, the surplus s = [answer is a] − 1/K of a label a has a mean in proportion to the worker's skill.
So has x, the answer's agreement beyond chance with the task's other answers, whatever the class balance. Hence one κ
gives z = s − κ·x the mean 0 for every worker. A lean shows as a correlation between the z of one worker.
"""

import math
from collections.abc import Iterable
from itertools import islice

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.answers import AnswerTable

MOST_ANSWERS = 400_000  # of a larger job, only some workers are looked at


def workers_lean(answers: AnswerTable) -> bool:
    return is_lean(lean_evidence(answers), len(answers))


def is_lean(evidence: float, answers: int, looks: int = 1) -> bool:
    """The bar rises with the number of answers: a real lean's evidence grows far faster, and false alarms fade.

    It is higher for one who looks many times, by what the largest of so many normal numbers gains.
    """
    return evidence > math.sqrt(max(2.0, math.log(answers) / 3) ** 2 + 2 * math.log(looks))


def lean_evidence(answers: AnswerTable) -> float:
    """That correlation, in standard errors. Without a lean it is near N(0, 1), and a little lower since κ is fitted."""
    classes, task, counts = answers.classes, answers.task(), np.diff(answers.starts)
    looked_at = np.arange(answers.workers) % (1 + len(answers) * (classes - 1) // MOST_ANSWERS) == 0
    kept = np.flatnonzero((counts > 1)[task] & looked_at[answers.worker])
    task, worker, label = task[kept], answers.worker[kept], answers.label[kept]
    agreement = (answers.votes()[task, label] - 1) / (counts[task] - 1) - 1 / classes
    surpluses = ((label == each) - 1 / classes for each in range(classes))
    residuals = (
        (agreement.sum() * surplus - surplus.sum() * agreement) / (np.hypot(agreement.sum(), surplus.sum()) or 1.0)
        for surplus in surpluses
    )
    return correlation_within_workers(worker, residuals, classes)


def correlation_within_workers(worker: Ints, residuals: Iterable[Floats], classes: int) -> float:
    """In standard errors, from each label's residual on every answer."""
    excess = variance = 0.0
    for z in islice(residuals, 1 if classes == 2 else classes):  # of two labels, one tells all
        total, squares, fourths = (np.bincount(worker, power) for power in (z, z * z, (z * z) ** 2))
        excess += np.sum(total**2 - squares)
        variance += 2 * np.sum(squares**2 - fourths)
    if classes > 2:
        variance *= classes / (classes - 1)  # the labels' surpluses add up to 0
    return float(excess / np.sqrt(variance)) if variance > 1e-12 else 0.0
