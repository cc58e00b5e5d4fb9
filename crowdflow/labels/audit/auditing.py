"""An audit's two steps: drawing the sheet, and measuring the error from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crowdflow.base.arrays import Bools, Floats, Ints
from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.inference.names import label_key
from crowdflow.labels.audit.interval import error_interval
from crowdflow.labels.audit.sampling import Population, Sample, draw
from crowdflow.labels.audit.sheet import Sheet, blank_sheet
from crowdflow.labels.audit.stamp import Stamp
from crowdflow.labels.labelling import Labelling

UNFAIR = 3.3  # standard errors between the filled and the blank rows, which chance passes once in 1,000


@dataclass(frozen=True)
class Audit:
    error: float
    error_low: float
    error_high: float
    checked: int
    wrong: int  # of those checked
    drawn: int
    tasks: int
    predicted_error: float
    method: str


def draw_sheet(labelling: Labelling, count: int, seed: int) -> pd.DataFrame:
    population = Population.of(labelling)
    if not (tasks := len(population.tasks)):
        raise InputError("every task has a known label, so there is nothing to check.")
    if count > tasks:
        warn(f"there are only {tasks:,} tasks to check, so the sheet has them all.")
    sample = draw(population, min(count, tasks), np.random.default_rng(seed))
    stamp = Stamp.of(labelling.answers, labelling.gold, labelling.method, seed, len(sample.places))
    return blank_sheet(labelling.answers.tasks, population.tasks[sample.places], sample.chances, stamp)


def measure(labelling: Labelling, sheet: Sheet) -> Audit:
    """Gold tasks count as right. The sheet's stamp must have been verified."""
    population, rows = Population.of(labelling), sheet.lined_up(labelling.answers.tasks)
    tasks, filled = rows["number"].to_numpy(), (rows["label"] != "").to_numpy()
    if labelling.gold.known[tasks].any():
        raise InputError('the column "draw" was changed: it names a task whose label was known.')
    places, checked, drawn = np.searchsorted(population.tasks, tasks), int(filled.sum()), sheet.stamp.drawn
    wrong = _classes(rows["label"][filled], labelling.gold.classes) != population.labels[places[filled]]
    if checked < drawn:
        warn(f"{checked:,} of the sheet's {drawn:,} tasks are checked. {_on_blanks(rows, population.doubt[places])}")
    sample = Sample(places[filled], rows["chance"].to_numpy()[filled] * checked / drawn)
    share = len(population.tasks) / len(labelling.labels)
    error, low, high = (share * value for value in error_interval(population, sample, wrong))
    predicted = float(1 - labelling.confidence.mean())
    return Audit(error, low, high, checked, int(wrong.sum()), drawn, len(labelling.labels), predicted, labelling.method)


def _classes(labels: pd.Series, classes: pd.Index) -> Ints:
    """−1 for a class that nobody answered."""
    numbers = {label_key(str(name)): number for number, name in enumerate(classes)}
    found = np.array([numbers.get(label_key(label), -1) for label in labels])
    strange, known = quoted(labels[found < 0].unique(), 3), quoted(map(str, classes), 10)
    if (found < 0).all():
        raise InputError(f"none of its labels ({strange}) is a label of the answers ({known}). Spell them alike.")
    if unknown := np.count_nonzero(found < 0):
        warn(
            f"no worker gave the label {strange}, so the crowd counts as wrong wherever the sheet has it: {unknown:,}. "
            f'If that is a slip, use one of {known}. If it means "cannot tell", empty the cell.'
        )
    return found


def _on_blanks(rows: pd.DataFrame, doubt: Floats) -> str:
    filled = (rows["label"] != "").to_numpy()
    if _differ(pd.Series(doubt), filled):
        return "The blank ones differ from them in doubt, so the interval may not hold. Check the rest."
    if _differ(rows["number"], filled) or _differ(rows["task"], filled):
        return (
            "They come from one end of the ids, as if the sheet was sorted first, so the interval holds only if "
            "the other end is like it. Check the rest."
        )
    return "The interval holds if the rest were not skipped for being hard."


def _differ(values: pd.Series, filled: Bools) -> bool:
    """Wilcoxon's rank-sum test, between the filled rows and the blank."""
    ranks, some, rows = values.rank().to_numpy(), int(filled.sum()), len(filled)
    spread = ranks.std() * np.sqrt(some * (rows - some) / max(rows - 1, 1))
    return bool(abs(ranks[filled].sum() - some * ranks.mean()) > UNFAIR * spread + 1e-9)
