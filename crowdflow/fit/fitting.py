"""From a file of real answers to a scenario that imitates its job."""

import math
import tomllib
from pathlib import Path
from typing import NamedTuple

from crowdflow.base.errors import InputError, quoted
from crowdflow.fit.arriving import fit_arrivals
from crowdflow.fit.draft import Draft
from crowdflow.fit.likeness import Figures
from crowdflow.fit.quality import fit_quality, two_classes
from crowdflow.fit.work import Work
from crowdflow.fit.working import fit_answer_time, fit_batches
from crowdflow.importers.answers import read_answers
from crowdflow.importers.times import logged_arrivals
from crowdflow.inference.frames import NamedAnswers
from crowdflow.scenario.loading import scenario_of
from crowdflow.scenario.model import Scenario


class Fit(NamedTuple):
    text: str  # of the scenario file
    scenario: Scenario
    real: Figures
    unknown: list[str]


def fit_scenario(
    path: Path, name: str, task: str | None = None, worker: str | None = None, label: str | None = None
) -> Fit:
    frame, draft = read_answers(path, task, worker, label), Draft()
    try:
        named = NamedAnswers.of(frame)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    (answers, positive), work = two_classes(named, draft), Work.of(frame)

    draft.set("name", "".join(filter(str.isprintable, name))[:200].strip() or "fitted")
    draft.set("seed", 1)
    draft.set("replications", 10)
    fit_quality(answers, positive, draft)
    fit_answer_time(work, draft)
    batch = min(fit_batches(work, draft), answers.tasks)
    logged = logged_arrivals(path)
    fit_arrivals(work.arrivals() if logged is None else logged, draft)
    per_task = math.ceil(1e4 * len(answers) / answers.tasks) / 1e4
    comment = 'As in the real job. To try others, add [sweep] with "budget.per_task" = [3, 5, 10].'
    draft.set("budget.per_task", int(per_task) if per_task.is_integer() else per_task, comment)
    draft.unknown.append("price, fee, seats, time limit, patience, and work that was abandoned or handed back.")

    heading = (
        f"Fitted to {quoted([path.name])}: {len(answers):,} answers on {answers.tasks:,} tasks "
        f"from {answers.workers:,} workers."
    )
    text = draft.text(heading, [{"name": kind, "kind": kind, "batch_size": batch} for kind in ("fixed", "sequential")])
    return Fit(text, scenario_of(tomllib.loads(text)), Figures.of(answers, work), draft.unknown)
