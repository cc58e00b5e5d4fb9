"""What the answers and the labels show about each worker."""

import numpy as np
import pandas as pd
from scipy import special

from crowdflow.base.arrays import Bools, Floats, Ints
from crowdflow.inference.answers import AnswerTable
from crowdflow.labels.labelling import Labelling

NAMES_SHOWN = 10
LEAN_PRIOR = 2.0  # answers' worth of no lean, so that one mistake does not make a worker lean all the way
LEAST_LEAN = 0.1  # a smaller one can come from the errors of the labels themselves
FALSE_LEANS = 0.01  # the share of even-handed workers who may be given a favourite


def worker_table(labelling: Labelling, pairs: pd.DataFrame) -> pd.DataFrame:
    """A row a worker, given the pairs who err together.

    Where the method has no model of workers, reliability is the expected share of right answers, with one right and
    one wrong answer added so that a few answers do not make a perfect worker. It and the lean are empty for a worker
    whose answers nobody checks.
    """
    names, table, chances = labelling.answers, labelling.answers.table, labelling.estimate.chances
    task = table.task()
    agrees, on_gold = labelling.labels[task] == table.label, labelling.gold.known[task]
    checked = on_gold | (np.diff(table.starts)[task] > 1)
    answers, gold_answers = np.bincount(table.worker), np.bincount(table.worker, on_gold)
    unchecked = np.bincount(table.worker, checked) == 0
    reliability = labelling.estimate.reliability
    if reliability is None:
        expected = (np.bincount(table.worker, chances[task, table.label]) + 1) / (answers + 2)
        reliability = np.where(unchecked, np.nan, expected)
        chances = (labelling.labels[:, None] == np.arange(table.classes)) * 1.0  # its own ignore how rare a class is
    lean, favourite = leans(table, chances, checked)
    columns = {
        "worker": names.workers,
        "answers": answers,
        "agreement": np.bincount(table.worker, agrees) / answers,
        "reliability": reliability,
        "gold_answers": gold_answers.astype(int),
        "gold_accuracy": np.bincount(table.worker, agrees & on_gold) / np.where(gold_answers, gold_answers, np.nan),
        "lean": np.where(unchecked, np.nan, lean),
        "favourite": np.where(favourite >= 0, names.classes.astype(str).to_numpy()[favourite], ""),
        "errs_with": _partners(pairs, names.workers),
    }
    return pd.DataFrame(columns)


def leans(answers: AnswerTable, chances: Floats, counted: Bools) -> tuple[Floats, Ints]:
    """Each worker's chance of giving their favourite class whatever they see, and that class: −1 if it may be chance.

    With lean ℓ, P(answer k | the class is not k) is ℓ higher for the favourite than for the other classes.
    """
    task, worker, label = answers.task()[counted], answers.worker[counted], answers.label[counted]
    workers, classes = answers.workers, answers.classes
    lean, favourite, variance = np.zeros(workers), np.full(workers, -1), np.ones(workers)
    if classes == 1:
        return lean, favourite
    all_wrong = np.bincount(worker, 1 - chances[task, label], workers)
    all_occasions = (classes - 1) * np.bincount(worker, minlength=workers)
    usual = (all_wrong + 0.5) / (all_occasions + 1)
    for k in range(classes):
        other = 1 - chances[task, k]
        wrong, occasions = np.bincount(worker, other * (label == k), workers), np.bincount(worker, other, workers)
        own, rest = occasions + LEAN_PRIOR, all_occasions - occasions + LEAN_PRIOR
        excess = (wrong + LEAN_PRIOR * usual) / own - (all_wrong - wrong + LEAN_PRIOR * usual) / rest
        most = excess > lean
        lean[most], favourite[most], variance[most] = excess[most], k, (1 / own + 1 / rest)[most]
    # On the arcsine scale, where a small rate is nearer to normal and its variance does not depend on it.
    base = np.maximum(usual - lean / classes, 0)
    gap = 2 * (np.arcsin(np.sqrt(np.minimum(base + lean, 1))) - np.arcsin(np.sqrt(base)))
    clear = (gap > -special.ndtri(FALSE_LEANS / classes) * np.sqrt(variance)) & (lean >= LEAST_LEAN)
    return lean, np.where(clear, favourite, -1)


def _partners(pairs: pd.DataFrame, workers: pd.Index) -> list[str]:
    cells = {}
    names = workers.astype(str).to_numpy()
    for worker, others in pairs.groupby("worker")["other"].agg(list).to_dict().items():
        more = [f"and {len(others) - NAMES_SHOWN:,} more"] if len(others) > NAMES_SHOWN else []
        cells[worker] = "; ".join([*names[others[:NAMES_SHOWN]], *more])
    return [cells.get(worker, "") for worker in range(len(workers))]
