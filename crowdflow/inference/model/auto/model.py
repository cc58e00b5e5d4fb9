"""A confusion matrix for each worker, drawn towards what the worker's skill and lean and the whole crowd suggest.

A worker makes out a task's class with a chance that belongs to the task, and else guesses by their lean. A class that
was made out is answered by the worker's confusion matrix, whose prior is: copy it with the chance `skill`, else guess.

    class, level  →  answer  ←  confusion matrix  ←  skill, lean  ←  the crowd's skill, lean and usual mixups

How strongly each tier is drawn to the next is learnt from the answers, so a worker with few answers costs about one
number, and one with many gets a full matrix. The fit is collapsed variational Bayes of order zero.
"""

from typing import NamedTuple

import numpy as np

from crowdflow.base.arrays import Floats
from crowdflow.inference.answers import AnswerTable, Habits
from crowdflow.inference.model.auto import passes

SETTLED = 0.002  # of the expected number of errors: a step that moves the chances by less in all is the last needed

# Where the learning starts, and what it falls back on when there are few answers.
LEVEL_SHARES, ALL_PLAIN = np.array([0.5, 0.2, 0.2, 0.1]), np.array([1, 1e-12, 1e-12, 1e-12])
SKILL, SKILL_STRENGTH, LEAN_STRENGTH, MATRIX_STRENGTH = 0.6, 3.0, 3.0, 20.0
IMAGINED = 4.0  # so many tasks, workers or mistakes are imagined to follow these values


class Freedoms(NamedTuple):
    """What a model learns. One that is free in all three drifts between them."""

    shares: bool = True  # of the classes; else they are equal
    lean: bool = True  # of the whole crowd; else it has none
    levels: bool = True  # of the tasks; else all are plain


class Model:
    def __init__(self, answers: AnswerTable, habits: Habits, free: Freedoms) -> None:
        self.chances = answers.vote_shares()
        self.score = -np.inf  # Σ log P(answer | all the other answers)
        self.settled = False
        self._habits, self._free = habits, free
        self._graph = passes.Graph(answers.starts, answers.worker, answers.label, habits.of_answer)
        self._stories = np.ones((len(answers), 3), np.float32)
        self._stories[:, passes.AGREED] = self.chances[answers.task(), answers.label]
        self._stories[:, passes.COPY] = SKILL * self._stories[:, passes.AGREED]
        self._records = np.zeros((answers.workers, passes.SEEN + passes.PER_CLASS * answers.classes))
        self._matrices = np.zeros((len(habits.label), answers.classes))
        self._even = np.full(answers.classes, 1 / answers.classes)
        self.priors = passes.Priors(
            np.outer(self._even, LEVEL_SHARES if free.levels else ALL_PLAIN),
            SKILL,
            SKILL_STRENGTH,
            self._even,
            LEAN_STRENGTH,
            np.ones((answers.classes, answers.classes)),
            np.ones((answers.workers, answers.classes)),
            MATRIX_STRENGTH,
        )
        passes.tally(self._graph, self._stories, self.chances, self._records, self._matrices)

    def step(self) -> None:
        counts, moved, self.score = passes.sweep(
            self._graph, self.priors, self._records, self._matrices, self._stories, self.chances
        )
        passes.tally(self._graph, self._stories, self.chances, self._records, self._matrices)
        self._learn_states(counts)
        self._learn_skill()
        self._learn_lean()
        if len(self._even) > 2:
            self._learn_mixups()
        self._learn_matrix_strength()
        self.settled = moved < SETTLED * (1 + np.sum(1 - self.chances.max(axis=1)))

    def reliability(self) -> Floats:
        """Each worker's chance of giving the class that they made out."""
        skill, strength = self.priors.skill, self.priors.skill_strength
        right = self._habits.per_worker(self._habits.diagonal(self._matrices))
        typical = skill + (1 - skill) / len(self._even)
        return (right + strength * typical) / (self._records[:, passes.MADE_OUT] + strength)

    def _learn_states(self, counts: Floats) -> None:
        shares = counts.sum(axis=1) + 1 if self._free.shares else self._even
        states = np.outer(shares, counts.sum(axis=0) + IMAGINED * LEVEL_SHARES if self._free.levels else ALL_PLAIN)
        self.priors = self.priors._replace(states=states / states.sum())

    def _learn_skill(self) -> None:
        records, strength = self._records.T, self.priors.skill_strength
        weights = 1 / (records[passes.MADE_OUT] + strength)
        mean = (weights @ records[passes.COPIED] + SKILL) / (weights @ records[passes.MADE_OUT] + 1)
        self.priors = self.priors._replace(skill=mean)
        skills = self._skills()
        scatter = records[passes.COPIED_COPIED] + skills * (
            skills * records[passes.MADE_OUT_MADE_OUT] - 2 * records[passes.COPIED_MADE_OUT]
        )
        spread = np.sum((skills - mean) ** 2) / (mean * (1 - mean))
        worth = scatter / (skills * (1 - skills))
        strength = self._reweigh(strength, SKILL_STRENGTH, records[passes.MADE_OUT], worth, 1, spread)
        self.priors = self.priors._replace(skill_strength=strength)

    def _learn_lean(self) -> None:
        records, guesses, lean = self._records.T, self._by_class(passes.GUESSES), self._even
        weights = 1 / (records[passes.GUESSED] + self.priors.lean_strength)
        if self._free.lean:
            lean = weights @ guesses + IMAGINED * self._even
            lean /= lean.sum()
            # The crowd is thought no likelier to share a lean than one worker is to differ from the crowd by as much.
            self.score -= self.priors.lean_strength * np.sum((lean - self._even) ** 2 / self._even) / 2
        spread = weights**2 @ (guesses**2 @ (1 / lean) - records[passes.GUESSED] ** 2)
        worth = records[passes.GUESSED] - records[passes.COPIED] + records[passes.COPIED_COPIED]  # Σ (1 − copy)²
        strength = self._reweigh(
            self.priors.lean_strength, LEAN_STRENGTH, records[passes.GUESSED], worth, len(lean) - 1, spread
        )
        self.priors = self.priors._replace(lean=lean, lean_strength=strength)

    def _learn_mixups(self) -> None:
        """The mistakes that the whole crowd made, over those that the workers' leans would have it make."""
        leans, label, classes = self._leans(), self._habits.label, len(self._even)
        made = np.array([np.bincount(label, column, classes) for column in self._matrices.T]).T
        mistakes = self._by_class(passes.SEEN).copy()
        mistakes[self._habits.worker, label] -= self._habits.diagonal(self._matrices)
        mixups = (made + IMAGINED) / (leans.T @ (mistakes / (1 - leans)) + IMAGINED)
        np.fill_diagonal(mixups, 0)
        self.priors = self.priors._replace(mixups=mixups, mixup_scale=(1 - leans) / (leans @ mixups))

    def _learn_matrix_strength(self) -> None:
        priors, seen = self.priors, self._by_class(passes.SEEN)
        worker, label = self._habits.worker, self._habits.label
        misfit = passes.misfit(priors, worker, label, self._skills(), self._leans(), self._matrices)
        spread = np.sum((misfit - seen**2) / (priors.matrix_strength + seen) ** 2)
        freedoms = max(len(self._even) - 2, 0.5)  # of a row's classes − 1, the skill and the lean take up about one
        worth = self._by_class(passes.SEEN_SEEN)
        strength = self._reweigh(priors.matrix_strength, MATRIX_STRENGTH, seen, worth, freedoms, spread)
        self.priors = priors._replace(matrix_strength=strength)

    def _reweigh(
        self, strength: float, default: float, count: Floats, worth: Floats, freedoms: float, spread: float
    ) -> float:
        """A prior's new strength, by MacKay's rule: the numbers that the answers determine, over their spread.

        Each record has `count` answers, which tell as much as `worth` answers whose story is certain. Leaving one out
        as 1 of `count` leaves some of it behind, which flatters the score: that is taken off here.
        """
        determined = freedoms * np.sum(worth / (worth + strength))
        self.score -= determined - freedoms * np.sum(worth / (count + strength))
        return max(0.5, float((determined + IMAGINED / 2) / (spread + IMAGINED / 2 / default)))

    def _skills(self) -> Floats:
        skill, strength = self.priors.skill, self.priors.skill_strength
        return (strength * skill + self._records[:, passes.COPIED]) / (strength + self._records[:, passes.MADE_OUT])

    def _leans(self) -> Floats:
        lean, strength = self.priors.lean, self.priors.lean_strength
        return (strength * lean + self._by_class(passes.GUESSES)) / (strength + self._records[:, passes.GUESSED, None])

    def _by_class(self, column: int) -> Floats:
        return self._records[:, column :: passes.PER_CLASS]
