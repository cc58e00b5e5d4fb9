"""The values that a task or a worker may have, and what is believed of them before any answer."""

from typing import NamedTuple

import numpy as np

from crowdflow.base.arrays import Floats

CLEAREST = 0.998  # short of 1, so that no single answer is impossible
FAINTEST = 2**-3.75  # a clarity of 0.0055
CLEAR_SHARE = 0.4
CLASS_COUNT, TASK_COUNT, LEAN_COUNT, WORKER_COUNT = 3.0, 3.0, 10.0, 5.0
POOLING, LEAN_POOLING, ALWAYS_POOLED, HARDLY_POOLED = 50.0, 300.0, 1e12, 1.0


class Grid(NamedTuple):
    """A table of cells. A task's row is its class and its column is |θ|; a worker's are their lean and their skill.

    The learnt prior is drawn towards `row_counts` and `column_counts`, as if that many had been seen already.
    """

    level: Floats  # θ or w of each cell, row after row
    lean: Floats  # b of each cell: a worker who leans answers a with the chance (1 + a·(θ·w + b)) / 2
    row_counts: Floats
    column_counts: Floats
    pooling: float  # a row with fewer members than this borrows most of its shape from the other rows

    def first_prior(self) -> Floats:
        table = np.outer(self.row_counts, self.column_counts)
        return np.asarray(table / table.sum(), np.float32).ravel()


def task_grid(leaning: bool) -> Grid:
    """Even steps in log |θ|, since what a task costs goes with 1/θ²."""
    sizes = CLEAREST * np.geomspace(FAINTEST, 1, 16)
    shares = (1 - CLEAR_SHARE) * sizes / sizes.sum()
    shares[-1] += CLEAR_SHARE
    level = np.r_[-sizes, sizes].astype(np.float32)
    # A lean that all workers share would look like one class being clearer, so only one of the two can be learnt.
    pooling = ALWAYS_POOLED if leaning else POOLING
    return Grid(level, np.zeros_like(level), np.full(2, CLASS_COUNT), TASK_COUNT * shares, pooling)


def worker_grid(leaning: bool) -> Grid:
    """Skills from −1 to 1. A lean is a share of the room 1 − |w| that the skill leaves."""
    skills = np.r_[np.linspace(-1, 0, 16), np.linspace(0, 1, 16)]
    shares = np.r_[np.full(16, 0.05), np.full(16, 0.75)] / 16
    shares[[16, -1]] += 0.1  # spammers and hammers
    leans = np.linspace(-0.9, 0.9, 7) if leaning else np.zeros(1)
    level = np.tile(skills, len(leans)).astype(np.float32)
    lean = np.outer(leans, 1 - np.abs(skills)).ravel().astype(np.float32)
    return Grid(level, lean, LEAN_COUNT * (1 - np.abs(leans)), WORKER_COUNT * shares, LEAN_POOLING)
