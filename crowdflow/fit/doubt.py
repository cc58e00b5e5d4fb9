"""The [pilot] table: what a fitted scenario's errors rest on, and how far the pilot's size leaves them in doubt."""

import math

import numpy as np
from scipy import stats

from crowdflow.base.arrays import Floats
from crowdflow.fit.comparison import Comparison
from crowdflow.fit.draft import Draft, rounded
from crowdflow.fit.likelihood import CrowdFit
from crowdflow.fit.pilot import Pilot
from crowdflow.scenario.floor import Floor

MARGIN = 0.03  # known labels settle an error when they measure it to within this, 19 times in 20
USUAL_ERROR = 0.15  # about the median of the public sets; a crowd's consensus is assumed no better until it is checked
PROFILE_STEPS, PROFILE_UPDATES = 25, 200


def write_doubt(pilot: Pilot, interval: tuple[float, float], comparison: Comparison, draft: Draft) -> str:
    """Returns the same in words."""
    simulated = float(comparison.runs["error"].mean())
    error, checked = (pilot.error, pilot.known) if pilot.known else (simulated, pilot.answers.tasks)
    wrong = error * checked
    draft.set("pilot.against", "truth" if pilot.known else "consensus", "What the errors are measured against.")
    doubt = log_doubt(error, checked)
    draft.set("pilot.error_doubt", rounded(doubt), "The standard deviation of log error, from the pilot's size.")
    draft.set("pilot.per_task", rounded(pilot.per_task))
    if not pilot.known:
        draft.unknown.append("misleading tasks, and so the error that no budget removes: only truth shows them.")
        return (
            "Without truth, its errors are against the crowd's own consensus, and the real error may be several times "
            f"as large. {_labels_needed(max(simulated, USUAL_ERROR), pilot)}: give them with --truth."
        )
    measured, floor, (low, high) = Floor.of_count(wrong, checked), draft.floor(), interval
    draft.set("pilot.known", checked, "Tasks with truth, and the 95% interval of the error that no budget removes.")
    draft.set("pilot.floor_low", rounded(min(low, measured.low, floor)))
    draft.set("pilot.floor_high", rounded(max(high, floor)))
    basis = (
        f"Its errors are against the truth of {checked:,} tasks, which puts the real job's at "
        f"{measured.low:.1%} to {measured.high:.1%}."
    )
    if checked < pilot.answers.tasks and checked < _settling_count(max(error, USUAL_ERROR)) / 2:
        basis += f" {_labels_needed(max(error, USUAL_ERROR), pilot)}."
    return basis


def log_doubt(error: float, checked: int) -> float:
    """The standard deviation of the log of a binomial share, with half a task added so that it is finite at 0."""
    return math.sqrt(1 / (error * checked + 0.5) - 1 / (checked + 1))


def _settling_count(error: float) -> int:
    return 50 * math.ceil(1.96**2 * error * (1 - error) / MARGIN**2 / 50)


def _labels_needed(error: float, pilot: Pilot) -> str:
    count, tasks = _settling_count(min(error, 0.5)), pilot.answers.tasks
    if count < tasks:
        return f"About {count:,} known labels, on tasks picked at random, would settle it to ±{100 * MARGIN:g} points"
    margin = min(1.96 * math.sqrt(error * (1 - error) / tasks), 0.5)
    return f"Known labels for all {tasks:,} tasks would settle it to ±{100 * margin:.0f} points"


def misleading_interval(pilot: Pilot, crowd: CrowdFit | None) -> tuple[float, float]:
    """The 95% profile likelihood interval of the misleading share. It ends where the pilot's own error must end.

    With few answers a task, a hard task and a misleading one look alike. So for each share, the clarities of both
    kinds are fitted afresh, and the interval holds every share that then explains the known labels about as well.
    """
    if crowd is None or not pilot.known:
        return 0.0, 0.0
    most = Floor.of_count(pilot.error * pilot.known, pilot.known).high
    plain, misled = _likelihoods_by_clarity(crowd)
    shares = most * np.linspace(0, 1, PROFILE_STEPS + 1)
    likelihoods, kinds = np.hstack([plain, misled]), np.column_stack([1 - shares, shares])[:, :, None]
    weights = kinds * np.full(plain.shape[1], 1 / plain.shape[1])
    for _ in range(PROFILE_UPDATES):
        totals = weights.reshape(len(shares), -1) @ likelihoods.T
        counts = weights * ((1 / totals) @ likelihoods).reshape(weights.shape) + 1e-12
        weights = kinds * counts / counts.sum(axis=2, keepdims=True)
    profile = np.log(totals).sum(axis=1)
    inside = np.flatnonzero(profile >= profile.max() - stats.chi2.ppf(0.95, 1) / 2)
    return float(shares[max(inside[0] - 1, 0)]), float(shares[min(inside[-1] + 1, PROFILE_STEPS)])


def _likelihoods_by_clarity(crowd: CrowdFit) -> tuple[Floats, Floats]:
    """Known tasks × root clarities: if the task looks like its own class, and if it misleads."""
    known, tasks = crowd.truth >= 0, crowd.tasks
    truth = crowd.truth[known]
    states = crowd.task_likelihoods[known].reshape(len(truth), *tasks.prior().shape[1:])
    by_look = np.einsum("ilgs,is->ilg", states, tasks.source()[truth])
    return by_look[np.arange(len(truth)), truth], np.einsum("ilg,il->ig", by_look, tasks.mixups[truth])
