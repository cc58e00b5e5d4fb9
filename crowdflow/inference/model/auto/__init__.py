"""The default method: the simplest model that the answers do not contradict."""

import numpy as np
from scipy import special

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.estimate import Estimate
from crowdflow.inference.model.auto.model import Freedoms, Model
from crowdflow.inference.model.belief_propagation import belief_propagation
from crowdflow.inference.model.lean import workers_lean

RIVALS = Freedoms(shares=False), Freedoms(lean=False), Freedoms(levels=False)
FEWEST_ITERATIONS, MOST_ITERATIONS = 6, 120
HOPELESS = 30.0  # a lead in score that leaves another model no weight

# Real workers share their mistakes more than any model of them says. These two were set on public answer sets, and
# change no label.
SHARED_ERROR = 0.05  # the correlation between two answers to one task that the model leaves over
STRAIGHT = 3.0  # log odds are trusted up to about this, and grow only as a logarithm beyond it


def auto(answers: AnswerTable, iterations: int | None = None) -> Estimate:
    """Belief propagation for two classes where no worker leans, and else a hierarchy of confusion matrices.

    A label may be common because its class is, or because the whole crowd guesses it on hard tasks. Answers barely tell
    these apart. So three models each do without one of the class shares, the crowd's lean and the hard tasks, and they
    are averaged by how well they predict each answer from all the others.
    """
    if answers.classes == 2 and not workers_lean(answers):
        return belief_propagation(answers, iterations)
    models = _race(answers, iterations)
    weights = special.softmax([model.score / 2 for model in models])  # the score counts each agreement from both ends
    chances = np.tensordot(weights, [model.chances for model in models], 1)
    return Estimate(_temper(chances, np.diff(answers.starts)), weights @ [model.reliability() for model in models])


def _race(answers: AnswerTable, iterations: int | None) -> list[Model]:
    """Fit the models in step, so that their scores compare. One that cannot catch up is dropped."""
    habits, total = answers.habits(), iterations or MOST_ITERATIONS
    behind = {Model(answers, habits, free): 0.0 for free in RIVALS}
    for done in range(1, total + 1):
        for model in behind:
            model.step()
        best = max(model.score for model in behind)
        before, behind = behind, {model: best - model.score for model in behind}
        if done < FEWEST_ITERATIONS:
            continue
        behind = {
            model: gap
            for model, gap in behind.items()
            if gap - max(before[model] - gap, 0) * (total - done) <= HOPELESS
        }
        if not iterations and all(model.settled for model in behind):
            break
    return list(behind)


def _temper(chances: Floats, answers: Ints) -> Floats:
    """Shrink each class's log odds against the leader by the design effect, and flatten the tails."""
    logs = np.log(np.maximum(chances, 1e-300))
    logs -= logs.max(axis=1, keepdims=True)
    logs /= STRAIGHT * (1 + SHARED_ERROR * (answers[:, None] - 1))
    return special.softmax(STRAIGHT * np.arcsinh(logs), axis=1)
