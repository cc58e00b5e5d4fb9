"""The default method: the paper's model where the answers follow it, and else a pool of several models.

No one model wins on real crowds, and their mean beats each. With ℓₘ the log odds of a class against model m's leader,

    pooled ℓ = c · sinh( Σ weightₘ · asinh(ℓₘ / c) )

which is ℓ itself where the models agree, and lets no model outvote the others by being very sure.
"""

from dataclasses import replace

import numpy as np

from crowdflow.base.arrays import Floats, Ints
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.baselines.majority import majority
from crowdflow.inference.estimate import Estimate
from crowdflow.inference.model.confusion_matrices import ALL_CLEAR, GRADED, ConfusionMatrices
from crowdflow.inference.model.dependence import (
    answer_weights,
    are_dependent,
    faction_weights,
    idle_answers,
    leftover_correlation,
)
from crowdflow.inference.model.evidence import Evidence, softmax
from crowdflow.inference.model.flaggers import blind_answers, flag_evidence
from crowdflow.inference.model.gold import learn_from_gold
from crowdflow.inference.model.lean import workers_lean
from crowdflow.inference.model.mixups import classes_get_mixed_up
from crowdflow.inference.model.readings import nearest_reading, other_reading, read_by_gold
from crowdflow.inference.model.sorted_tasks import run_evidence
from crowdflow.inference.model.task_kinds import free_matrices, task_kinds

FEWEST_FOR_GRIDS = 1500  # answers: fewer say too little about the priors for belief propagation to gain on the pool
SMALL_TEAM = 10  # workers: with under three answers a task, it can take one of them for an expert and ignore the others
MOST_CLASSES_FOR_GRIDS = 100  # it keeps a label in one byte
STRAIGHT = 3.0  # c above, in nats: odds of 20 to 1
MOST_UNNAMED = 10  # a class's share of the labels over its share of the votes: workers would miss it 9 times in 10
IMAGINED_VOTES = 5.0  # at most; about what a task gets
ROUNDING = 1e-4  # of single precision, which must not break a tie
# `python -m analysis.real_sets` chooses these two again with each set left out.
FREE_WEIGHT, VOTES_WEIGHT = 2.0, 0.5  # where the kinds of task have 1, and so have the two hierarchies together
# These temper the confidence, and change no label. They were set on simulated crowds and on the public sets.
HIDDEN_CORRELATION = 2.0  # the labels were fitted to the answers, which hides about half of it
SPARSE_DOUBT = 0.3  # how much too sure the pool is where every worker has few answers
MISLEADING, MISLEADING_WITH_DOUBT = 0.1, 6.0  # see `_tempered`

Opinions = tuple[Estimate, list[Floats]]  # with squashed log odds: its own before tempering, and each model's


def auto(answers: AnswerTable, iterations: int | None = None, gold: Ints | None = None) -> Estimate:
    """`gold` is each task's known class, or −1."""
    if gold is None and len(answers) == answers.workers:  # one answer says nothing about its worker
        return majority(answers)
    blind = independent_workers(answers, iterations, None)
    by_the_paper = _by_the_paper(*blind, iterations)
    found, opinions = by_the_paper or pooled(*blind, iterations)
    if gold is None:
        return replace(found, warnings=other_reading(blind[0], found.chances))
    judged = read_by_gold(gold, found.chances, opinions)
    evidence, plain = independent_workers(answers, iterations, gold)
    found, opinions = _by_grids(evidence, plain, iterations) if by_the_paper else pooled(evidence, plain, iterations)
    gain = read_by_gold(gold, found.chances, opinions)[1] - judged[1]
    return replace(found, chances=learn_from_gold(evidence, judged, gain))


def independent_workers(
    answers: AnswerTable, iterations: int | None, gold: Ints | None
) -> tuple[Evidence, ConfusionMatrices]:
    """The plainest model, and the evidence in which workers who err together count for less."""
    constant = blind_answers(answers)
    if (offset := run_evidence(answers, constant)) is None:
        offset = flag_evidence(answers)
    evidence = Evidence.of(answers, offset, gold)
    if offset is None:
        evidence = evidence.without_the_votes_of(constant | idle_answers(evidence))
    model = ConfusionMatrices(evidence, ALL_CLEAR).fit(iterations)
    # Copiers capture a model, so their errors are first measured against the votes.
    factions = faction_weights(evidence, model.chances)
    if (weights := np.minimum(answer_weights(evidence, evidence.votes), factions)).min() < 1:
        rough = ConfusionMatrices(evidence.weighted(weights), ALL_CLEAR, crowd=model.crowd).fit(iterations).chances
        evidence = evidence.weighted(np.minimum(answer_weights(evidence, rough), factions))
        model = ConfusionMatrices(evidence, ALL_CLEAR, rough, model.crowd).fit(iterations)
    return evidence, model


def _by_the_paper(evidence: Evidence, plain: ConfusionMatrices, iterations: int | None) -> Opinions | None:
    """Belief propagation, unless workers lean, flag, copy, get runs or mix classes up, or it loses a class."""
    answers = evidence.answers
    is_small = len(answers) < FEWEST_FOR_GRIDS or (answers.workers < SMALL_TEAM and len(answers) < 3 * answers.tasks)
    if is_small or answers.classes > MOST_CLASSES_FOR_GRIDS or evidence.offset is not None:
        return None
    if are_dependent(evidence.said.data) or workers_lean(answers) or classes_get_mixed_up(answers, plain.chances):
        return None
    found, opinions = _by_grids(evidence, plain, iterations)
    ours, theirs = (np.bincount(each.chances.argmax(axis=1), minlength=answers.classes) for each in (found, plain))
    return None if (2 * ours + 10 < theirs).any() else (found, opinions)


def _by_grids(evidence: Evidence, plain: ConfusionMatrices, iterations: int | None) -> Opinions:
    from crowdflow.inference.model.belief_propagation import estimate_of, solved  # compiled, so only when needed

    found = estimate_of(solved(evidence.answers, iterations, leaning=False, gold=evidence.gold))
    return found, [_squashed(found.chances), _squashed(plain.chances), _votes(evidence)]


def pooled(
    evidence: Evidence,
    plain: ConfusionMatrices,
    iterations: int | None,
    graded: ConfusionMatrices | None = None,
    free_weight: float = FREE_WEIGHT,
    votes_weight: float = VOTES_WEIGHT,
) -> Opinions:
    answers, classes = evidence.answers, evidence.answers.classes
    graded = graded or ConfusionMatrices(evidence, GRADED, crowd=plain.crowd).fit(iterations)
    given = np.bincount(answers.worker).astype(float)
    # How well free matrices are known: one counts by half with ten answers for each of its numbers.
    known = float(given @ (given / (given + 10 * classes * (classes - 1))) / given.sum())
    models = [plain.chances, graded.chances, task_kinds(evidence, iterations), free_matrices(evidence, iterations)]
    models = [_without_invented_classes(evidence, chances) for chances in models]
    opinions = [_squashed(nearest_reading(evidence, chances)) for chances in models]
    opinions.append(_votes(evidence))
    mean = np.average(
        opinions,
        axis=0,
        weights=[0.5, 0.5, _keeps_the_classes(models[2], models[0]), free_weight * known, votes_weight],
    )
    logs = STRAIGHT * np.sinh((mean - mean.max(axis=1, keepdims=True)) / STRAIGHT)
    logs[logs > -ROUNDING] = 0
    chances = _tempered(logs / (1 + SPARSE_DOUBT * (1 - known)), evidence, plain, graded)
    return Estimate(chances, graded.reliability()), [mean, *opinions]


def _without_invented_classes(evidence: Evidence, chances: Floats) -> Floats:
    """A model can use a class that hardly anyone names as a bin for hard tasks. Such a class is left to the votes."""
    invented = chances.mean(axis=0) > MOST_UNNAMED * (evidence.votes.mean(axis=0) + 1 / len(chances))
    if not invented.any():
        return chances
    return np.asarray(chances * ~invented + (chances @ invented)[:, None] * evidence.votes)


def _keeps_the_classes(chances: Floats, others: Floats) -> float:
    """1, or down to 0 for a model that finds less than half as much of some sizeable class as another model does.

    Kinds of task can pass a class that most workers miss off as a kind of another class.
    """
    ours, theirs = chances.mean(axis=0), others.mean(axis=0)
    sizeable = theirs >= 0.2 / len(theirs)
    return float(np.clip(4 * (ours[sizeable] / theirs[sizeable]).min() - 1, 0, 1))


def _votes(evidence: Evidence) -> Floats:
    """As an opinion, with Jeffreys' half a vote for each class, but few in all: many would drown the real ones."""
    imagined = min(0.5, IMAGINED_VOTES / evidence.answers.classes)
    return _squashed(evidence.votes * np.diff(evidence.answers.starts)[:, None] + imagined)


def _squashed(chances: Floats) -> Floats:
    logs = np.log(np.maximum(chances, 1e-26), dtype=float, order="F")
    return np.asarray(STRAIGHT * np.arcsinh((logs - logs.max(axis=1, keepdims=True)) / STRAIGHT))


def _tempered(logs: Floats, evidence: Evidence, plain: ConfusionMatrices, graded: ConfusionMatrices) -> Floats:
    """Allow for mistakes that the workers share, as far as the answers show them. Independent workers lose little.

    Log odds shrink by the design effect of the correlation between errors. The part of it that hard tasks do not
    explain counts twice, since no model allows for it. It speaks of tasks that mislead, and a crowd that often splits
    has more of those that mislead everyone.
    """
    others = np.diff(evidence.answers.starts)[:, None] - 1
    whole, unexplained = leftover_correlation(evidence, plain), leftover_correlation(evidence, graded)
    chances = softmax(logs / (1 + HIDDEN_CORRELATION * (whole + unexplained) * others))
    doubt = 1 - chances.max(axis=1).mean()
    misleading = min(unexplained * (MISLEADING + MISLEADING_WITH_DOUBT * doubt), doubt)
    return np.asarray(chances + misleading * (1 - chances.shape[1] * chances) / (chances.shape[1] - 1))
