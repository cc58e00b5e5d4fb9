"""The table of inference methods, and the steps that all of them share."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.errors import InputError, suggest
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.estimate import Estimate


class Method(NamedTuple):
    function: str  # takes (answers, iterations); named, so that only the method in use is imported
    many_classes: bool
    learns_from_gold: bool = False  # and so takes it as a third argument


METHODS = {
    "majority": Method("baselines.majority:majority", many_classes=True),
    "message-passing": Method("paper.message_passing:message_passing", many_classes=False),
    "alternating": Method("paper.alternating:alternating", many_classes=False),
    "belief-propagation": Method("model.belief_propagation:belief_propagation", many_classes=True),
    "dawid-skene": Method("baselines.dawid_skene:dawid_skene", many_classes=True),
    "auto": Method("model.auto:auto", many_classes=True, learns_from_gold=True),
}


def known_method(name: str) -> str:
    if name not in METHODS:
        raise InputError(f"unknown inference method {name!r}. {suggest(name, METHODS)}")
    return name


MethodName = Annotated[str, AfterValidator(known_method)]


def estimate(answers: AnswerTable, method: str, iterations: int | None = None, gold: Ints | None = None) -> Estimate:
    """Run a method on each group of workers as if it were alone. A given `iterations` is run in full.

    `gold` is each task's known class, or −1. Those tasks keep it.
    """
    if answers.classes > 2 and not METHODS[known_method(method)].many_classes:
        able = ", ".join(name for name, entry in METHODS.items() if entry.many_classes)
        raise InputError(f"{method} takes two classes, and these answers have {answers.classes}. Use one of: {able}.")
    function = _function(method)
    if answers.classes == 1 or not len(answers):
        return Estimate(np.ones((answers.tasks, answers.classes)))
    chances = np.empty((answers.tasks, answers.classes))
    reliability, clarity = np.full(answers.workers, np.nan), np.full(answers.tasks, np.nan)
    warnings: tuple[str, ...] = ()
    for group in answers.groups():
        checked = len(group) > group.tasks  # where no task has two answers, nothing can overrule one
        known = None if gold is None else gold[group.task_ids]
        if known is not None and (known >= 0).any() and METHODS[method].learns_from_gold:
            part = function(group, iterations, known)
        else:
            part = (function if checked else _function("majority"))(group, iterations)
        warnings += part.warnings
        chances[group.task_ids] = part.chances
        if part.reliability is not None:
            reliability[group.worker_ids] = part.reliability
        if part.clarity is not None:
            clarity[group.task_ids] = part.clarity
    if gold is not None:
        chances[gold >= 0] = np.eye(answers.classes)[gold[gold >= 0]]
    return Estimate(chances, _if_any(reliability), _if_any(clarity), warnings)


def _if_any(values: Floats) -> Floats | None:
    return None if np.isnan(values).all() else values


def _function(method: str) -> Callable[..., Estimate]:
    return resolve_name(f"crowdflow.inference.{METHODS[known_method(method)].function}")  # type: ignore[no-any-return]
