"""Belief propagation between tasks and workers that each have a hidden state on a grid.

The chance of an answer is the dot product of three terms of its task's state with three of its worker's. So a message
is just the mean of those three, given all the sender's other answers. Unlike mean field, that stays unbiased for
workers who gave only a few answers.
"""

from dataclasses import dataclass

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.compiled import fast_kernel

RESCALE_EVERY = 16  # answers; no answer's chance is below 1e-6, so a product of this many cannot underflow
NEGLIGIBLE = 1e-100  # arithmetic near the smallest float is very slow


@dataclass(frozen=True, eq=False)
class Side:
    """The answers in the order of their tasks, or of their workers. `terms` is labels × 3 × states throughout."""

    starts: Ints
    order: Ints
    label: Ints

    @classmethod
    def of(cls, owner: Ints, label: Ints) -> "Side":
        return cls(np.r_[0, np.bincount(owner).cumsum()], np.argsort(owner, kind="stable"), label.astype(np.int64))

    def likelihoods(self, incoming: Floats, terms: Floats) -> tuple[Floats, float]:
        """Members × states, each row scaled to a largest entry of 1, and the log of all that was scaled away."""
        return _likelihoods(self.starts, self.order, self.label, incoming, terms)

    def messages(self, incoming: Floats, terms: Floats, posterior: Floats) -> tuple[Floats, Floats]:
        """Answers × 3, and for each label and state the expected count of answers that the first term explains."""
        return _messages(self.starts, self.order, self.label, incoming, terms, posterior)


@fast_kernel
def _likelihoods(starts: Ints, order: Ints, label: Ints, incoming: Floats, terms: Floats) -> tuple[Floats, float]:
    states = terms.shape[2]
    products, log_scale = np.ones((len(starts) - 1, states)), 0.0
    for member in range(len(products)):
        row = products[member]
        for place in range(starts[member], starts[member + 1]):
            e = order[place]
            a, b, c, y = incoming[e, 0], incoming[e, 1], incoming[e, 2], label[e]
            for s in range(states):
                row[s] *= a * terms[y, 0, s] + b * terms[y, 1, s] + c * terms[y, 2, s]
            if (starts[member + 1] - 1 - place) % RESCALE_EVERY == 0:
                largest = row.max()
                log_scale += np.log(largest)
                for s in range(states):
                    row[s] = max(row[s] / largest, NEGLIGIBLE)
    return products, log_scale


@fast_kernel
def _messages(
    starts: Ints, order: Ints, label: Ints, incoming: Floats, terms: Floats, posterior: Floats
) -> tuple[Floats, Floats]:
    outgoing, explained = np.empty_like(incoming), np.zeros((terms.shape[0], terms.shape[2]))
    for member in range(len(posterior)):
        for e in order[starts[member] : starts[member + 1]]:
            a, b, c, y = incoming[e, 0], incoming[e, 1], incoming[e, 2], label[e]
            total = first = second = third = 0.0
            for s in range(terms.shape[2]):
                without = posterior[member, s] / (a * terms[y, 0, s] + b * terms[y, 1, s] + c * terms[y, 2, s])
                total += without
                first += without * terms[y, 0, s]
                second += without * terms[y, 1, s]
                third += without * terms[y, 2, s]
                explained[y, s] += without * a * terms[y, 0, s]
            outgoing[e, 0], outgoing[e, 1], outgoing[e, 2] = first / total, second / total, third / total
    return outgoing, explained
