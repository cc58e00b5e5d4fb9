"""The spectral view of message passing, and Algorithm 3 of Khetan and Oh, which estimates ρ² from it."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from crowdflow.base.arrays import Ints
from crowdflow.inference.answers import AnswerTable

DENSE_UP_TO = 32  # tasks or workers; ARPACK refuses the tiniest matrices, and is slower on small ones


def estimate_mean_clarity(answers: AnswerTable, crowd_quality: float, corrected: bool = True) -> float:
    """ρ² from σ₁, the top singular value of the ±1 answers. As printed it is σ₁² / (ℓrσ²), which may pass 1.

    Noise adds about ℓ + r to σ₁², so that is biased upward. The correction turns σ₁ into the top eigenvalue Λ of
    the non-backtracking operator, which has no such term, and solves Λ² = (ℓ − 1)(r − 1)ρ²σ². Below the spectral
    barrier it gives the ρ² at the barrier, and never more than 1: the most that the answers leave possible.
    """
    if not len(answers):
        return 1.0
    per_task, per_worker = _degree(np.diff(answers.starts)), _degree(np.bincount(answers.worker))
    top = _top_singular_value_squared(answers)
    if not corrected:
        return top / (per_task * per_worker * crowd_quality)
    branching = (per_task - 1) * (per_worker - 1)
    if not branching:
        return 1.0
    excess = max(top - (per_task - 1) - (per_worker - 1), 2 * math.sqrt(branching))
    eigenvalue_squared = (excess + math.sqrt(max(excess**2 - 4 * branching, 0))) / 2
    return min(eigenvalue_squared / (branching * crowd_quality), 1.0)


def non_backtracking_operator(answers: AnswerTable) -> sparse.csr_array:
    """B, which maps the messages [x; y] of Algorithm 2 to the next ones. Each half is in the table's order."""
    signs = sparse.diags_array(2.0 * answers.label - 1)
    to_worker, to_task = (_other_answers(node) @ signs for node in (answers.task(), answers.worker))
    return sparse.csr_array(sparse.block_array([[None, to_worker], [to_task, None]]))


def non_backtracking_spectrum(answers: AnswerTable) -> NDArray[np.complex128]:
    """The eigenvalues of B, largest modulus first, up to how often ±1 occurs.

    By the Ihara–Bass formula they are those of a matrix with two rows a task or worker, instead of two an answer.
    """
    neighbours = np.zeros((answers.tasks + answers.workers,) * 2)
    neighbours[: answers.tasks, answers.tasks :] = _answer_matrix(answers).toarray()
    neighbours += neighbours.T
    identity = np.eye(len(neighbours))
    companion = np.block([[neighbours, identity - np.diag(np.abs(neighbours).sum(axis=1))], [identity, 0 * identity]])
    eigenvalues = np.linalg.eigvals(companion).astype(np.complex128)
    return eigenvalues[np.argsort(-np.abs(eigenvalues), kind="stable")]


def _answer_matrix(answers: AnswerTable) -> sparse.csr_array:
    """A: tasks × workers, ±1 where there is an answer."""
    entries = (2.0 * answers.label - 1, answers.worker, answers.starts)
    return sparse.csr_array(entries, shape=(answers.tasks, answers.workers))


def _other_answers(node: Ints) -> sparse.csr_array:
    """1 for each pair of different answers that share their task (or their worker)."""
    membership = sparse.csr_array((np.ones(len(node)), (np.arange(len(node)), node)))
    return sparse.csr_array(membership @ membership.T - sparse.eye_array(len(node)))


def _degree(counts: Ints) -> float:
    """The count that a typical answer sees. On an irregular graph that, not the mean, sets how messages grow."""
    return float(np.average(counts, weights=counts))


def _top_singular_value_squared(answers: AnswerTable) -> float:
    matrix = _answer_matrix(answers)
    wide, tall = (matrix, matrix.T) if answers.tasks <= answers.workers else (matrix.T, matrix)
    size = wide.shape[0]
    if size <= DENSE_UP_TO:
        return float(np.linalg.eigvalsh((wide @ tall).toarray())[-1])
    gram = LinearOperator((size, size), matvec=lambda vector: wide @ (tall @ vector), dtype=float)
    start = np.random.default_rng(0).normal(size=size)  # ARPACK's own start would differ from call to call
    return float(eigsh(gram, k=1, which="LA", v0=start, tol=1e-8, return_eigenvectors=False)[0])
