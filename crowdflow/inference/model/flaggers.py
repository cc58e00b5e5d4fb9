"""Workers who only ever give one label, and are silent on the other tasks.

A confusion matrix says that such a worker's answers mean nothing. What tells is whether they answered, so they get

    P(answers | class k) = rate[worker, k],   P(silent | class k) = 1 − rate[worker, k]

One who gives the same label to whatever they are handed is no flagger: their tasks are like any others.
"""

import numpy as np
from scipy import sparse

from crowdflow.base.arrays import Bools, Floats
from crowdflow.inference.answers import AnswerTable, WorkerLabels
from crowdflow.inference.model.evidence import softmax

ONE_LABEL, FEWEST_ANSWERS = 0.97, 10  # a slip now and then is allowed
# The odds that others give the flagged label, over its usual odds. Public sets with constant workers show about 1.1,
# and simulated flaggers about 2, with any number of classes.
TELLING, SURE = 1.5, 3.0  # the second is in standard errors
LEAST_SHARE = 0.03  # of the answers: fewer flaggers would change little
UNUSUAL = 4.6  # nats: one honest worker in 100 has so long a run. Where a class is rare, shorter ones are common
NEARLY_ALL = 0.9  # of the answers: then who answered is all that there is to go by
STEPS = 10  # of EM, which starts near its end
BEYOND_CHANCE = 8.0  # nats: about one honest worker in 3,000 has so long a run


def flag_evidence(answers: AnswerTable) -> Floats | None:
    """Tasks × classes: the log likelihood of who flagged each task and who did not. None if there are no flaggers."""
    pairs, given = answers.worker_labels(), np.bincount(answers.worker)
    constant = _are_constant(answers, pairs, UNUSUAL)
    if (theirs := constant[pairs.of_answer]).mean() < LEAST_SHARE:
        return None
    task, votes = answers.task(), answers.votes()
    counts = votes.sum(axis=1)
    checked = theirs & (counts[task] > 1)
    at, label, pair = task[checked], answers.label[checked], pairs.of_answer[checked]
    # What the others said on the worker's tasks, against what is said on any task.
    usual = (votes.sum(axis=0) - given[pairs.worker, None] * np.eye(answers.classes)[pairs.label]).clip(0) + 0.5
    usual = pairs.diagonal(usual) / usual.sum(axis=1)
    others = counts[at] - 1
    # Over all of them, since some of those who are no flaggers were handed a run of like tasks.
    if theirs.mean() < NEARLY_ALL and not _is_telling(votes[at, label] - 1, others * usual[pair], others.sum()):
        return None

    column = (constant.cumsum() - 1)[pairs.of_answer[theirs]]
    flagged = sparse.csr_array((np.ones(len(column)), (task[theirs], column)), (answers.tasks, constant.sum()))
    chances = answers.vote_shares()
    for _ in range(STEPS):
        rate = (flagged.T @ chances + 0.5) / (chances.sum(axis=0) + 1)
        logs = flagged @ np.log(rate / (1 - rate)) + np.log1p(-rate).sum(axis=0)
        chances = softmax(logs + np.log(votes + 1))  # the votes say which class is which
    return np.asarray(logs)


def _is_telling(agreeing: Floats, expected: Floats, others: float) -> bool:
    seen, usual = agreeing.sum(), expected.sum()
    is_beyond_noise = seen - usual > SURE * np.linalg.norm(agreeing - expected)
    return bool(is_beyond_noise and seen * (others - usual) > TELLING * usual * (others - seen))


def blind_answers(answers: AnswerTable) -> Bools:
    """The answers of workers who keep to one label far longer than the crowd's use of that label explains."""
    pairs = answers.worker_labels()
    return np.asarray(_are_constant(answers, pairs, BEYOND_CHANCE)[pairs.of_answer])


def _are_constant(answers: AnswerTable, pairs: WorkerLabels, surprise: float) -> Bools:
    least = np.maximum(ONE_LABEL * np.bincount(answers.worker), FEWEST_ANSWERS)
    share = np.bincount(answers.label, minlength=answers.classes)[pairs.label] / len(answers)
    run = np.bincount(pairs.of_answer)
    return np.asarray((run >= least[pairs.worker]) & (-run * np.log(share / ONE_LABEL) > surprise))
