"""The equations of belief propagation (Pearl 1988), the same for tasks and for workers, in inference and in `fit`.

Each task and each worker has a hidden state on a grid of cells. An answer a with the incoming message m weighs a cell
by 1 + m·level[a] + lean[a]. The message that goes out is E[level[a]] / (1 + E[lean[a]]), under the posterior without
that answer. Unlike mean field, that stays unbiased for workers who gave only a few answers.

`level` and `lean` are labels × cells. Numba leaves out the code for an argument that is None, so it costs nothing.
"""

from typing import NamedTuple

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel

ZERO, ONE = np.float32(0), np.float32(1)  # a plain 1 would turn the sums to double precision, at half the speed
RESCALED = np.float32(1e3)  # a row's total after rescaling: midway, in logs, between the bounds that call for it


class Copying(NamedTuple):
    """A second product, message · level[a], in the weight of a cell: the answer may be copied from a shared source."""

    level: Floats
    message: Floats


@fast_kernel
def absorb(
    likelihood: Floats,
    level: Floats,
    lean: Floats,
    member: Ints,
    label: Ints,
    message: Floats,
    floor: float | np.float32,
    copying: Copying | None,
    log_scale: Floats | None,
) -> None:
    """Weigh each member's row by their answers. `floor` is added to each cell when a row is rescaled.

    `log_scale` gains the log of all that each row is divided by.
    """
    for e in range(len(member)):
        i, a, m = np.uint32(member[e]), np.uint8(label[e]), message[e]
        n = ZERO if copying is None else copying.message[e]
        total = ZERO
        for c in range(level.shape[1]):
            copied = ZERO if copying is None else n * copying.level[a, c]
            likelihood[i, c] *= ONE + m * level[a, c] + lean[a, c] + copied
            total += likelihood[i, c]
        if not 0.5 < total < 1e6:
            for c in range(level.shape[1]):
                likelihood[i, c] = likelihood[i, c] * (RESCALED / total) + floor
            if log_scale is not None:
                log_scale[i] += np.log(total / RESCALED)


@fast_kernel
def reply(
    likelihood: Floats,
    prior: Floats,
    level: Floats,
    lean: Floats,
    member: Ints,
    label: Ints,
    message: Floats,
    copying: Copying | None,
    explained: Floats | None,
) -> None:
    """Overwrite each incoming message with the outgoing one. A zero stands for an answer not yet absorbed.

    Where likelihood · prior sums to 1, `explained` gains the expected count of answers that are due to m·level.
    """
    for e in range(len(member)):
        i, a, m = np.uint32(member[e]), np.uint8(label[e]), message[e]
        n = ZERO if copying is None else copying.message[e]
        mass = moment = copied = ZERO
        for c in range(level.shape[1]):
            unmoved = ONE + lean[a, c]
            weight = unmoved + m * level[a, c]
            if copying is not None:
                weight += n * copying.level[a, c]
            cavity = likelihood[i, c] * prior[c] / weight
            mass += cavity * unmoved
            moment += cavity * level[a, c]
            if copying is not None:
                copied += cavity * copying.level[a, c]
            if explained is not None:
                explained[a, c] += cavity * m * level[a, c]
        message[e] = moment / mass
        if copying is not None:
            copying.message[e] = copied / mass
