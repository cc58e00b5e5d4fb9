"""Jobs in which each worker gets a run of like tasks, as when a file sorted by class is handed out in order.

A confusion matrix takes such a run for a lean, and then learns nothing from the worker. So each task gets class shares
of its own: the mean, over its workers, of the shares among their other tasks. With ρ the correlation between the
classes of two tasks of one worker, a worker's shares are drawn towards the job's by (1 − ρ) / ρ imagined tasks.
"""

import numpy as np
from scipy import sparse

from crowdflow.base.arrays import Bools, Floats
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.model.evidence import softmax

# Of the labels' variance. Less costs simulated jobs little, and a policy that chooses tasks by their votes brings 0.03.
LEAST_COVARIANCE = 0.05
MOST_CORRELATION = 0.9  # so that a run never rules a class out
SURE = 6.0  # standard errors, which come out about half too small since workers share tasks
VOTE = 2.0  # nats: about what one answer of a fair worker tells


def run_evidence(answers: AnswerTable, blind: Bools) -> Floats | None:
    """Tasks × classes: the log of each task's own class shares over the job's. None if tasks were handed out mixed.

    The `blind` answers may be flaggers', whose tasks are alike for another reason, so they do not decide.
    """
    if not (correlation := min(run_correlation(answers, blind), MOST_CORRELATION)):
        return None
    chances = softmax(VOTE * answers.votes())
    usual, imagined = chances.mean(axis=0), (1 - correlation) / correlation
    weights = 1 / (np.bincount(answers.worker) - 1 + imagined)
    asked = _by_task_and_worker(answers, np.ones(len(answers)))
    shares = asked @ (weights[:, None] * (asked.T @ chances + imagined * usual)) - (asked @ weights)[:, None] * chances
    return np.asarray(np.log(np.maximum(shares / shares.sum(axis=1, keepdims=True) / usual, 1e-3)))


def run_correlation(answers: AnswerTable, left_out: Bools) -> float:
    """ρ, or 0 if it is slight or may be noise.

    It is the covariance of a worker's label with what others say on the worker's other tasks, over that with what they
    say on the same task. A lean moves neither.
    """
    votes, task, worker = answers.votes(), answers.task(), answers.worker
    others = np.diff(answers.starts)[task] - 1
    counted = (others > 0) & ~left_out
    if not counted.any():
        return 0.0
    weights, cells = counted / np.maximum(others, 1), worker.astype(np.int64) * answers.classes + answers.label
    own, own_part = (
        np.bincount(cells, each, answers.workers * answers.classes).reshape(answers.workers, -1)
        for each in (counted, weights)
    )
    theirs = _by_task_and_worker(answers, weights).T @ votes - own_part
    given, usual = own.sum(axis=1), own.sum(axis=0) / counted.sum()
    agreed = np.bincount(worker, (votes[task, answers.label] - 1) * weights)
    same = agreed - (own + theirs) @ usual + given * (usual @ usual)
    own, theirs = own - np.outer(given, usual), theirs - np.outer(given, usual)
    share = (given > 1) / np.maximum(given - 1, 1)
    across = ((own * theirs).sum(axis=1) - same) * share
    # The spread between workers is the closer measure of the noise, but a few workers can never pass it.
    if_mixed = np.sqrt((1 - usual @ usual) * (given * share**2) @ (own**2).sum(axis=1))
    least = LEAST_COVARIANCE * (1 - usual @ usual) * given[given > 1].sum()
    if across.sum() <= max(SURE * min(np.linalg.norm(across), if_mixed), least, 1e-6):
        return 0.0
    return float(across.sum() / max(same[given > 1].sum(), across.sum()))


def _by_task_and_worker(answers: AnswerTable, values: Floats) -> sparse.csr_array:
    return sparse.csr_array((values, answers.worker, answers.starts), (answers.tasks, answers.workers))
