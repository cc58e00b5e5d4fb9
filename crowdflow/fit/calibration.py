"""Closing the loop: run the drafted scenario, and adjust it where the runs miss the real job.

The likelihood knows nothing of how inference fares on a crowd, and real workers break the model in ways of their own.
So two numbers are tuned to the errors that were measured: the misleading share, and the quality of the answers.
Each moves as far as least squares takes it, against what the answers themselves say about it.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from crowdflow.fit.comparison import Comparison
from crowdflow.fit.doubt import log_doubt
from crowdflow.fit.draft import Draft, chance, rounded
from crowdflow.fit.pilot import Pilot
from crowdflow.priors.units import parse_duration

ERRORS = ["error", "error_with_few"]
PROBE, MOST_PROBES = 0.15, 2.5  # a change in quality that shows above the noise of the runs; how far to trust its slope
AGREEMENT_SLACK = 0.015  # about how well a pilot of a few dozen workers tells their agreement
LEAST_SLACK = 0.05  # in log error or log time: less is not worth another round of runs


def calibrate(pilot: Pilot, draft: Draft, floor_doubt: float) -> Comparison:
    """`floor_doubt` is the standard error of the misleading share."""
    if pilot.known and (floor := draft.floor()) > pilot.error:  # the pilot itself did better
        _scale_misleading(draft, pilot.error / floor)
    comparison = Comparison.of(pilot, draft.scenario())
    before = dict(draft.values)
    if pilot.known:
        _match_errors(comparison, draft, floor_doubt)
    _match_answer_time(comparison, draft)
    if draft.values != before:
        comparison = comparison.with_runs_of(draft.scenario())
    return _allow_for_pauses(pilot, comparison, draft)


def _match_errors(comparison: Comparison, draft: Draft, floor_doubt: float) -> None:
    names = [name for name in ERRORS if not math.isnan(getattr(comparison.real, name))]
    half_a_task = 0.5 / comparison.known  # keeps the logs finite
    real = np.array([getattr(comparison.real, name) for name in names]) + half_a_task
    simulated = comparison.runs[names].mean().to_numpy() + half_a_task
    # The fit has seen the same tasks, so only part of their noise can show as a miss. Half is taken.
    noise = np.array([log_doubt(min(error, 1), comparison.known) for error in real]) / 2
    slack, misses = np.hypot(noise, LEAST_SLACK), np.log(real / simulated)
    if (np.abs(misses) < slack).all():
        return

    step = -math.copysign(PROBE, misses[np.argmax(np.abs(misses) / slack)])
    before, floor = dict(draft.values), draft.floor()
    _change_quality(draft, step)
    probed = comparison.with_runs_of(draft.scenario()).runs.mean()
    draft.values = before
    slopes = np.log((probed[names].to_numpy() + half_a_task) / simulated)
    agreement = comparison.runs["agreement"].mean()
    agreement_miss, agreement_slope = np.nan_to_num(
        [comparison.real.agreement - agreement, probed["agreement"] - agreement]
    )

    def residuals(knobs: Any) -> Any:
        probes, new_floor = knobs
        errors = simulated * np.exp(probes * slopes)
        errors = np.maximum(errors + (new_floor - floor) * (1 - errors), half_a_task)
        of_agreement = (probes * agreement_slope - agreement_miss) / AGREEMENT_SLACK
        return np.r_[
            np.log(errors / real) / slack, of_agreement, (new_floor - floor) / floor_doubt, probes / MOST_PROBES
        ]

    bounds = [0, 0], [MOST_PROBES, max(comparison.real.error, floor) + 1e-9]
    probes, new_floor = optimize.least_squares(residuals, [0.5, floor], bounds=bounds, x_scale=[1, floor_doubt]).x
    _change_quality(draft, probes * step)
    if floor:
        _scale_misleading(draft, new_floor / floor)
    else:
        draft.set("tasks.misleading", chance(new_floor))


def _change_quality(draft: Draft, step: float) -> None:
    """Move the crowd this share of its way to flawless answers or, if negative, to spammers."""
    guess = 1 / len(draft.values["tasks.classes"])
    if step < 0:
        _map_levels(draft, "workers.reliability", lambda p: p + step * (p - guess))
        return
    _map_levels(draft, "workers.reliability", lambda p: p + step * (1 - p))
    _map_levels(draft, "workers.lean", lambda lean: (1 - step) * lean)
    _map_levels(draft, "tasks.clarity", lambda clarity: (clarity**0.5 + step * (1 - clarity**0.5)) ** 2)


def _scale_misleading(draft: Draft, factor: float) -> None:
    _map_levels(draft, "tasks.misleading", lambda share: min(factor * share, 1))


def _map_levels(draft: Draft, key: str, change: Callable[[float], float]) -> None:
    def changed(value: Any) -> Any:
        if isinstance(value, dict):
            return value | {"values": changed(value["values"])}
        return list(map(changed, value)) if isinstance(value, list) else chance(change(value))

    if key in draft.values:
        draft.set(key, changed(draft.values[key]))


def _match_answer_time(comparison: Comparison, draft: Draft) -> None:
    """Fast workers give more of a job's answers, so the median answer is quicker than the median worker's."""
    real, simulated = comparison.real.answer_time, comparison.runs["answer_time"].median()
    if real > 0 and simulated > 0 and abs(math.log(real / simulated)) > LEAST_SLACK:
        _scale_answer_time(draft, real / simulated)


def _allow_for_pauses(pilot: Pilot, comparison: Comparison, draft: Draft) -> Comparison:
    """Simulated workers never rest. Where that makes the job end too soon, rests become a part of the answer time."""
    durations = comparison.runs["duration"]
    if not durations.mean() > 0:
        return comparison
    stretch = np.minimum(comparison.real.duration / durations.mean(), pilot.work.pause_factor())
    if not stretch > 1 + 2 * LEAST_SLACK:
        return comparison
    before = dict(draft.values)
    _scale_answer_time(draft, stretch)
    stretched = comparison.with_runs_of(draft.scenario())
    if stretched.runs["duration"].mean() < durations.mean() * stretch ** (1 / 3):  # the job waits on arrivals instead
        draft.values = before
        return comparison
    draft.unknown.append(f"pauses between assignments: answer_time is stretched {stretch:.2g} times to stand for them.")
    return stretched


def _scale_answer_time(draft: Draft, factor: float) -> None:
    declared = draft.values["workers.answer_time"]
    is_table = isinstance(declared, dict)
    median = f"{rounded(factor * parse_duration(declared['median'] if is_table else declared))}s"
    draft.set("workers.answer_time", declared | {"median": median} if is_table else median)
