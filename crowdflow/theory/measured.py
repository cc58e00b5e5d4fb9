"""The paper's spectral quantities, measured on a frame of `task, worker, label` or on an event log.

pandas and numba are imported on use, so that `crowdflow limits` does not wait for them.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from crowdflow.base.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from scipy import sparse

    from crowdflow.inference.answers import AnswerTable

MOST_NODES = 3000  # tasks and workers together; all eigenvalues take cubic time


def estimate_mean_clarity(answers: "pd.DataFrame", crowd_quality: float, *, corrected: bool = True) -> float:
    """Algorithm 3: ρ², given σ². With `corrected=False` it is as printed, and biased upward."""
    from crowdflow.inference.paper import spectrum

    if not 0 < crowd_quality <= 1:
        raise InputError(f"crowd_quality is σ², above 0 and at most 1, not {crowd_quality:g}.")
    return spectrum.estimate_mean_clarity(_two_classes(answers), crowd_quality, corrected)


def non_backtracking_operator(answers: "pd.DataFrame") -> "sparse.csr_array":
    """B, which maps Algorithm 2's messages [x; y] to the next ones. Each half goes by task, and then by worker."""
    from crowdflow.inference.paper import spectrum

    return spectrum.non_backtracking_operator(_two_classes(answers))


def non_backtracking_spectrum(answers: "pd.DataFrame") -> NDArray[np.complex128]:
    """The eigenvalues of the weighted non-backtracking operator, largest modulus first, up to how often ±1 occurs."""
    from crowdflow.inference.paper import spectrum

    table = _two_classes(answers)
    if (nodes := table.tasks + table.workers) > MOST_NODES:
        raise InputError(f"{nodes:,} tasks and workers, and the limit for a whole spectrum is {MOST_NODES:,}.")
    return spectrum.non_backtracking_spectrum(table)


def _two_classes(answers: "pd.DataFrame") -> "AnswerTable":
    from crowdflow.inference.frames import NamedAnswers

    table = NamedAnswers.of(answers).table
    if table.classes > 2:
        raise InputError(f"the paper's model has two classes, and these answers have {table.classes}.")
    return table
