"""Clarity, reliability and class balance.

An answer a = ±1 has the mean θ·w, with θ = 2q − 1 and w = 2p − 1, so answers fit (cθ, w/c) as well as (θ, w).
They fix ρ²σ² and the shape of each distribution, but not c. It is chosen so that the clearest tasks have clarity 1.
"""

import numpy as np
from scipy import linalg

from crowdflow.base.arrays import Floats, Ints
from crowdflow.base.errors import quoted
from crowdflow.fit.draft import Draft, discrete, rounded
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.frames import NamedAnswers
from crowdflow.inference.methods import estimate
from crowdflow.inference.model.belief_propagation.network import Network
from crowdflow.inference.model.belief_propagation.side import Side
from crowdflow.inference.model.lean import workers_lean
from crowdflow.priors.moments import MIN_CLARITY

SWEEPS = 40
MOST_ANSWERS = 1_000_000  # more would cost time and tell nothing new
LEVELS, RAREST_LEVEL = 3, 0.03
LEAST_SKILL = 0.02  # μ; a scenario needs a crowd that is better than chance
FEW_REPEATS = 200  # second and later answers on a task; with fewer, agreement is known to no better than ±3 points
USUAL_RELIABILITY = 0.8


def two_classes(answers: NamedAnswers, draft: Draft) -> tuple[AnswerTable, str]:
    """The answers as yes or no, and the name of the class that is yes."""
    table, classes = answers.table, answers.classes
    positive = 1 if len(classes) == 2 else int(np.bincount(table.label).argmax())
    name = quoted([str(classes[positive])])
    if len(classes) > 2:
        draft.unknown.append(
            f"the {len(classes)} classes: a simulated task has two, so this is the commonest, {name}, against the rest."
        )
    return AnswerTable.of(table.task(), table.worker, (table.label == positive).astype(np.int16)), name


def fit_quality(answers: AnswerTable, positive: str, draft: Draft) -> None:
    draft.set("tasks.count", answers.tasks)
    share = f"The share of tasks whose label is {positive}."
    if len(answers) == answers.tasks:
        draft.unknown.append("clarity and reliability: no task was answered twice. Their values are placeholders.")
        draft.set("tasks.clarity", 1)
        draft.set("tasks.positive_share", rounded(answers.label.mean()), share)
        draft.set("workers.reliability", USUAL_RELIABILITY)
        return
    answers = _some_tasks(answers)
    leaning = workers_lean(answers)
    network = Network.of(answers, leaning)
    network.solve(SWEEPS)
    sizes, task_weights = _levels(network.tasks, np.abs(network.tasks.grid.level), None)
    # By answers given, since a simulated worker's skill does not depend on how much they do.
    skills, worker_weights = _levels(network.workers, network.workers.grid.level, np.bincount(answers.worker))
    sizes, skills = sizes / sizes.max(), skills * sizes.max()
    if leaning:
        draft.unknown.append(
            "lean: these workers favour one label or the other, and simulated workers do not. Reliability is set so "
            "that they agree as often, which can make simulated labels better than real ones. [replay] keeps the lean."
        )
        mean_skill = np.sqrt(max(2 * agreement(answers) - 1, 0) / (sizes**2 @ task_weights))  # they agree (1 + ρ²μ²)/2
        skills = _with_mean(skills, worker_weights, min(mean_skill, 1))
    if skills @ worker_weights < LEAST_SKILL or agreement(answers) <= 0.5:
        draft.unknown.append("reliability: workers agree no more than by chance, so it is set just above chance.")
        skills = _with_mean(skills, worker_weights, LEAST_SKILL)

    clarity = [rounded(max(size**2, MIN_CLARITY)) for size in sizes]
    product = (sizes**2 @ task_weights) * (skills**2 @ worker_weights)
    draft.set(
        "tasks.clarity",
        discrete(clarity, task_weights.tolist()),
        f"Answers fix the product ρ²σ² = {product:.3g}, but cannot tell hard tasks from weak workers. Here the "
        "clearest tasks have clarity 1, and all disagreement on those is put down to the workers.",
    )
    draft.set("tasks.positive_share", round(float(estimate(answers, "auto").chances[:, 1].mean()), 3), share)
    draft.set(
        "workers.reliability",
        discrete([rounded((1 + skill) / 2) for skill in skills], worker_weights.tolist()),
        "The chance of answering as perceived. Each real worker counts by the answers that they gave.",
    )
    _name_doubts(answers, draft)


def _name_doubts(answers: AnswerTable, draft: Draft) -> None:
    if answers.label.min() == answers.label.max():
        draft.unknown.append("clarity and reliability: every answer is the same, so agreement proves little.")
    elif len(answers) - answers.tasks < FEW_REPEATS:
        draft.unknown.append("clarity and reliability, beyond a rough guess: there are too few answers.")
    elif len(answers) < 3 * answers.workers:
        draft.unknown.append("how much workers differ, beyond a rough guess: each gave too few answers.")


def agreement(answers: AnswerTable) -> float:
    """The chance that two answers on a task are the same, averaged over the tasks that have two."""
    votes, given = answers.votes().astype(float), np.diff(answers.starts)
    shares = (votes * (votes - 1)).sum(axis=1)[given > 1] / (given * (given - 1))[given > 1]
    return float(shares.mean()) if len(shares) else np.nan


def _with_mean(skills: Floats, weights: Floats, wanted: float) -> Floats:
    """Move every level the same share of its way to a perfect worker, or to a coin."""
    mean = skills @ weights
    return np.asarray(1 - (1 - skills) * (1 - wanted) / (1 - mean) if wanted > mean else skills * wanted / mean)


def _some_tasks(answers: AnswerTable) -> AnswerTable:
    if len(answers) <= MOST_ANSWERS:
        return answers
    task = answers.task()
    kept = (np.random.default_rng(0).permutation(answers.tasks) < answers.tasks * MOST_ANSWERS / len(answers))[task]
    return AnswerTable.of(task[kept], answers.worker[kept], answers.label[kept])


def _levels(side: Side, values: Floats, counts: Ints | None) -> tuple[Floats, Floats]:
    """A few levels, largest first, with the same first moments as the members' posteriors: Gauss's quadrature."""
    moments = np.array([np.average(side.mean(values.astype(float) ** k), weights=counts) for k in range(2 * LEVELS)])
    for count in range(LEVELS, 1, -1):
        powers = np.add.outer(np.arange(count), np.arange(count))
        if np.linalg.eigvalsh(moments[powers])[0] > 1e-9:
            levels, vectors = linalg.eigh(moments[powers + 1], moments[powers])
            weights = (moments[:count] @ vectors) ** 2
            if weights.min() >= RAREST_LEVEL or count == 2:
                return levels[::-1], weights[::-1]
    return np.sqrt(moments[2:3]), np.ones(1)
