"""Workers who err together: how far the answers depart from independence, and what each answer is then worth.

An answer whose errors have the correlations ρ₁, ρ₂, … with the task's other answers counts as 1 / (1 + Σρ) of an
independent one. That is Kish's design effect, and it makes any number of exact copies count as one.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from crowdflow.base.arrays import Bools, Floats, Ints
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.model.confusion_matrices import ConfusionMatrices
from crowdflow.inference.model.evidence import Evidence

BUSIEST, FEWEST_ANSWERS = 300, 20  # only such workers share enough tasks to be compared in pairs
MOST_ANSWERS, MOST_PRODUCTS = 300_000, 10_000_000  # answers and pairs of answers to look at; a larger job is sampled
MOST_DENSE_CELLS = 2_000_000  # 16 MB
SURE = 3.5  # standard errors: of the pairs of 100 independent workers, about one passes it
MOSTLY = 0.8  # of their answers: one who picks a label blindly 3 times in 5 gives it this often
DRAWS = 12  # at most. With one, the mere order of the tasks moves a small job's predicted error by a fifth
NEAR_COPY = 0.9  # the agreement with the labels from which a worker is suspected of having made them


class Correlations(NamedTuple):
    workers: Ints
    between: Floats  # workers × workers: of their errors
    shared: Floats  # likewise: the tasks that both answered
    present: Any  # tasks × workers

    @classmethod
    def of(cls, answers: AnswerTable, labels: Ints) -> "Correlations":
        """Errors are measured against each task's label."""
        counts = np.bincount(answers.worker)
        busy = np.argsort(-counts, kind="stable")[: min(BUSIEST, np.count_nonzero(counts >= FEWEST_ANSWERS))]
        said = sparse.csr_array((answers.label + 1, answers.worker, answers.starts), (answers.tasks, answers.workers))
        said = said[:, busy]  # labels from 1, as a sparse matrix need not keep a 0
        label, places = np.repeat(labels, sizes := np.diff(said.indptr)), (said.indices, said.indptr)
        right, cell = said.data - 1 == label, said.indices * answers.classes + label
        residual = right - (np.bincount(cell, right) / np.bincount(cell).clip(1))[cell]
        errors, present = (sparse.csr_array((each, *places), said.shape) for each in (residual, np.ones(said.nnz)))
        stride = 1 + int(np.sum(sizes**2.0) // MOST_PRODUCTS)
        errors, some = errors[::stride], present[::stride]
        shared, squares = _products(some, some), _products(errors * errors, some) + 1
        np.fill_diagonal(shared, 0)
        return cls(busy, _products(errors, errors) / np.sqrt(squares * squares.T), shared, present)

    def common(self) -> float:
        """What all pairs share, because some tasks are harder than others."""
        return float(np.sum(self.between * self.shared) / max(self.shared.sum(), 1))

    def of_particular_pairs(self) -> Floats:
        """The rest, where it is beyond noise."""
        common = max(self.common(), 0)
        beyond = self.between - common
        return np.where(beyond * np.sqrt(self.shared) > SURE, beyond / (1 - common), 0)


def _products(left: Any, right: Any) -> Floats:
    """leftᵀ · right, which is quicker with one side dense."""
    is_small = right.shape[0] * right.shape[1] <= MOST_DENSE_CELLS
    return np.asarray(left.T @ right.toarray() if is_small else (left.T @ right).toarray())


def workers_copy(answers: AnswerTable, chances: Floats) -> bool:
    """`chances` come from a model of independent workers."""
    evidence = Evidence.of(answers)
    return are_dependent(np.minimum(answer_weights(evidence, chances), faction_weights(evidence, chances)))


def are_dependent(weights: Floats) -> bool:
    """By more than the odd false alarm."""
    return bool(weights.mean() < 0.99)


def answer_weights(evidence: Evidence, chances: Floats) -> Floats:
    """The worth of each answer, with errors measured against these chances' labels."""
    answers = evidence.answers
    found = Correlations.of(answers, chances.argmax(axis=1))
    weights, pairs = np.ones(len(answers), "f"), found.of_particular_pairs()
    if len(linked := np.flatnonzero(pairs.any(axis=0))):
        place = np.full(answers.workers, -1)
        place[found.workers[linked]] = np.arange(len(linked))
        theirs = np.flatnonzero((place >= 0)[answers.worker])
        others = found.present @ pairs[:, linked].astype("f")
        weights[theirs] = 1 / (1 + others[evidence.task[theirs], place[answers.worker[theirs]]])
    return weights


def faction_weights(evidence: Evidence, chances: Floats) -> Floats:
    """The same for many workers who copy one source, though no two of them share enough tasks to show it.

    A model of independent workers takes that source for the truth, and them for experts. Spearman's tetrad tells the
    two apart. With κ the agreement beyond chance inside that faction, across, and among the rest, independent workers
    have κ_across² = κ_inside · κ_rest. The faction's real skill is κ_across / √κ_rest, and the remainder is copying.
    """
    answers, task = evidence.answers, evidence.task
    given, right = np.bincount(answers.worker), evidence.right_by_worker(chances)
    inside = ((right >= NEAR_COPY * given) & (given >= 5))[answers.worker]
    weights = np.ones(len(answers), "f")
    if not 0 < inside.mean() < 0.5:  # where copiers have the votes too, nothing tells them from experts
        return weights
    ours, rest = (_votes(evidence, side) for side in (inside, ~inside))
    within, across, among = _Agreement.of(ours), _Agreement.of(ours, rest), _Agreement.of(rest)
    skill = min(max(across.kappa + 2 * across.error, 0) ** 2 / max(among.kappa - 2 * among.error, 1e-9), 1)  # squared
    if within.kappa - 2 * within.error > max(2 * NEAR_COPY - 1, (1 + skill) / 2):
        weights[inside] = 1 / (1 + (within.kappa - skill) / (1 - skill) * (ours.sum(axis=1)[task[inside]] - 1))
    return weights


def idle_answers(evidence: Evidence) -> Bools:
    """Those of workers who mostly give one label, if they agree far less than the rest do beyond chance.

    Where they have the votes, all careful workers seem to err together. Careful workers on a rare class also mostly
    give one label, but they agree on the exceptions.
    """
    answers, pairs = evidence.answers, evidence.pairs
    given, run = np.bincount(answers.worker), np.bincount(pairs.of_answer)
    inside = np.zeros(answers.workers, bool)
    inside[pairs.worker[run >= np.maximum(MOSTLY * given, FEWEST_ANSWERS / 2)[pairs.worker]]] = True
    theirs = inside[answers.worker]
    if 0.5 < theirs.mean() < 1:  # fewer cannot carry the votes
        within, among = (_Agreement.of(_votes(evidence, side)) for side in (theirs, ~theirs))
        if max(within.kappa, 0) + within.error < (among.kappa - 2 * among.error) / 3:
            return np.asarray(theirs)
    return np.zeros(len(answers), bool)


def leftover_correlation(evidence: Evidence, model: ConfusionMatrices) -> float:
    """Between the errors of two answers to one task, beyond the model and beyond the copying that was allowed for.

    Errors are measured against draws from each task's posterior, so it is 0 where the model is right.
    """
    count = int(np.clip(MOST_ANSWERS // len(evidence.task), 1, DRAWS))
    draws = (np.random.default_rng(0).random(evidence.answers.tasks) + np.arange(count)[:, None] / count) % 1
    products, variances = np.mean([_error_products(evidence, model, draw) for draw in draws], axis=0)
    beyond_noise = products.sum() - np.sqrt(products @ products) / 2
    return max(float(beyond_noise / (variances.sum() + 1)), 0.0)


def _error_products(evidence: Evidence, model: ConfusionMatrices, draw: Floats) -> tuple[Floats, Floats]:
    """For each task, the products of its answers' residuals, and what those would be if the answers were copies."""
    answers, levels = evidence.answers, np.array(model.levels)
    state = (model.posterior.T.cumsum(axis=0)[:-1] < draw).sum(axis=0)
    kept = np.flatnonzero(evidence.said.data[:MOST_ANSWERS] > 0.9)
    task, worker = evidence.task[kept], answers.worker[kept]
    truth, clear = state[task] // len(levels), levels[state[task] % len(levels)]
    right, cell = answers.label[kept] == truth, worker * answers.classes + truth
    count, given = np.bincount(cell)[cell], model.records().given + 0.5
    lucky = given[worker, truth] / given.sum(axis=1)[worker]
    usual = (np.bincount(cell, right)[cell] + 2 * right.sum() / max(len(right), 1)) / (count + 2)
    residual = right - np.clip(lucky + (usual - lucky) * clear * count / np.bincount(cell, clear)[cell], 0, 1)
    total, squares = np.bincount(task, residual), np.bincount(task, residual**2)
    return np.asarray(total**2 - squares), np.asarray(squares * (np.bincount(task) - 1))


class _Agreement(NamedTuple):
    kappa: float  # Cohen's
    error: float  # its standard error, with tasks as the unit

    @classmethod
    def of(cls, votes: Floats, others: Floats | None = None) -> "_Agreement":
        itself, others = others is None, votes if others is None else others
        counts = votes.sum(axis=1)
        pairs, agreeing = counts * (others.sum(axis=1) - itself), (votes * (others - itself)).sum(axis=1)
        chance = min(votes.sum(axis=0) @ others.sum(axis=0) / (votes.sum() * others.sum()), 1 - 1e-9)
        if np.count_nonzero(pairs) < FEWEST_ANSWERS:
            return cls(0, 1)
        share = agreeing.sum() / pairs.sum()
        error = np.sqrt(np.sum((agreeing - share * pairs) ** 2)) / pairs.sum()
        return cls(float((share - chance) / (1 - chance)), float(error / (1 - chance)))


def _votes(evidence: Evidence, which: Bools) -> Floats:
    answers = evidence.answers
    chosen = sparse.csr_array((which.astype("f"), answers.label, answers.starts), evidence.votes.shape)
    return np.asarray(chosen.toarray(), float)  # which adds up the entries of a cell
