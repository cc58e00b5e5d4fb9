import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from crowdflow import InputError, theory

CLEAR = theory.priors(clarity=1, reliability={1: 1, 0.5: 1})  # μ = σ² = ½ and ρ² = 1


def density_evolution(priors, q, per_task, batch_size, iterations):
    """The recursion in the lemma's proof, level by level, with no closed form."""
    theta, skill = priors.signed_clarity.values, 2 * priors.reliability.values - 1
    worker_mean, worker_square = np.ones_like(skill), 2 * np.ones_like(skill)
    for _ in range(iterations):
        pull, square = (skill * worker_mean) @ priors.reliability.weights, worker_square @ priors.reliability.weights
        task_mean = (per_task - 1) * theta * pull
        task_square = (per_task - 1) * (square - (theta * pull) ** 2) + task_mean**2
        push, spread = (theta * task_mean) @ priors.signed_clarity.weights, task_square @ priors.signed_clarity.weights
        worker_mean = (batch_size - 1) * skill * push
        worker_square = (batch_size - 1) * (spread - (skill * push) ** 2) + worker_mean**2
    return per_task * (2 * q - 1) * pull, per_task * (square - ((2 * q - 1) * pull) ** 2)


@pytest.mark.parametrize("iterations", [1, 2, 5])
@pytest.mark.parametrize(("per_task", "batch_size"), [(30, 20), (3, 4)])
def test_score_moments_solve_the_recursion_of_the_proof(per_task, batch_size, iterations):
    priors = theory.priors(q={0.3: 1, 0.9: 2}, reliability={0.4: 1, 0.7: 1, 0.95: 2})
    found = theory.score_moments(priors, 0.3, per_task, batch_size=batch_size, iterations=iterations)
    assert found == approx(density_evolution(priors, 0.3, per_task, batch_size, iterations))


def test_formulas_hold_on_the_barrier_itself():
    assert CLEAR.signal_to_noise(3, 3) == 1
    assert theory.score_moments(CLEAR, 1, 3, iterations=4) == approx(density_evolution(CLEAR, 1, 3, 3, 4))
    assert theory.effective_variance(CLEAR, 3, iterations=4) == approx(4 + 3 * 2 * 3)


def test_effective_variance_by_hand():
    # At ℓ = r = 5, ℓ̂r̂(ρ²σ²)² is 4 and 3(1 + 1/r̂ρ²σ²) is 4.5.
    assert theory.effective_variance(CLEAR, 5, iterations=1) == approx(4)
    assert theory.effective_variance(CLEAR, 5, iterations=3) == approx(4 / 16 + 4.5 * 1.25)


def test_effective_variance_tends_to_the_mended_limit_and_not_the_printed_one():
    assert theory.effective_variance(CLEAR, 5, iterations=500) == approx(4.5 * 4 / 3)
    assert theory.effective_variance(CLEAR, 5) == approx(4.5 * 4 / 3)


def test_each_theorem_by_hand(left):
    assert theory.adaptive_lower_bound(left, 70, constant=2) == approx(math.exp(-6) / 4)
    assert theory.adaptive_upper_bound(left, 1400) == approx(5 * math.exp(-3))
    tail = math.exp(-2.5 / (2 * 5.5))
    assert theory.fixed_upper_bound(CLEAR, 5, tasks=10**6, iterations=2) == approx(tail + 75 * 16**2 / 10**6)
    assert theory.fixed_upper_bound(CLEAR, 5, tasks=math.inf, clarity=0.5) == approx(math.exp(-1.25 / 12))
    assert theory.fixed_lower_bound(left, 160, constant=1) == approx((math.exp(-13) + math.exp(-4)) / 3)
    assert theory.fixed_lower_bound(left, 160, constant=2, clarity=1 / 16) == approx(math.exp(-8))


def test_fixed_upper_bound_takes_the_papers_iterations(left):
    assert theory.fixed_upper_bound(left, 30, tasks=1800) == theory.fixed_upper_bound(
        left, 30, tasks=1800, iterations=3
    )
    assert theory.fixed_upper_bound(left, 30, tasks=1800, iterations=500) == math.inf


@pytest.mark.parametrize("per_task", [30, 180, 2000])
def test_the_upper_bound_lies_above_the_exact_limit(left, per_task):
    assert theory.fixed_upper_bound(left, per_task, tasks=math.inf) > theory.least_error(left, [per_task]).fixed[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda left: theory.fixed_upper_bound(left, 5, tasks=1000), "below the spectral barrier"),
        (lambda left: theory.fixed_upper_bound(left, 500, tasks=1000, batch_size=3), r"\(r − 1\)ρ² > 1"),
        (lambda left: theory.fixed_upper_bound(left, 1, tasks=1000), "ℓ > 1"),
        (lambda left: theory.adaptive_upper_bound(left, 180), "first round.*ℓ = 5.143"),
        (lambda left: theory.effective_variance(left, 5), "below the spectral barrier"),
        (lambda _: theory.adaptive_lower_bound(theory.priors(clarity=0.5, reliability=1), 9, constant=1), "σ² < 1"),
        (lambda _: theory.fixed_lower_bound(CLEAR, 9, constant=1), "λᵢ < 1"),
    ],
)
def test_a_failed_condition_is_named(left, call, cause):
    with pytest.raises(theory.ConditionError, match=cause):
        call(left)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: theory.priors(reliability=0.8), "either clarity or q"),
        (lambda: theory.priors(clarity=1.3, reliability=0.8), "clarity: must be between 0 and 1"),
        (lambda: theory.priors(clarity={1: -1}, reliability=0.8), "clarity.weights"),
        (lambda: theory.priors(clarity={"dist": "betta"}, reliability=0.8), 'clarity.dist: .*"beta"'),
        (lambda: theory.priors(clarity={"dist": "uniform", "low": 0, "high": 0.005}, reliability=1), "every task"),
        (lambda: theory.priors(q=0.5, reliability=0.8), "truth is undefined"),
        (lambda: theory.priors(q=0.9, reliability=0.8, positive_share=0.1), "with clarity only"),
        (lambda: theory.priors(clarity=1, reliability=0.4), "no better than chance"),
        (lambda: theory.adaptive_lower_bound(CLEAR, math.nan, constant=1), "per_task"),
        (lambda: theory.adaptive_lower_bound(CLEAR, 9, constant=0), "constant"),
        (lambda: theory.effective_variance(CLEAR, 9, iterations=0), "iterations"),
        (lambda: theory.score_moments(CLEAR, 1, 9, iterations=999), "outgrow"),
        (lambda: theory.least_error(CLEAR, [-1]), "per_task"),
        (lambda: theory.estimate_mean_clarity(pd.DataFrame(), 0), "crowd_quality"),
        (lambda: theory.non_backtracking_spectrum(answers_of(tasks=9, classes=3)), "two classes"),
        (lambda: theory.non_backtracking_spectrum(answers_of(tasks=3000, classes=2)), "the limit"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def answers_of(tasks, classes):
    return pd.DataFrame({"task": range(tasks), "worker": "w", "label": np.arange(tasks) % classes})
