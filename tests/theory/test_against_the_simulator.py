"""The paper's predictions and the exact limits, held against simulated runs."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import crowdflow
from crowdflow import theory
from crowdflow.inference.frames import NamedAnswers
from crowdflow.inference.paper.message_passing import printed_scores
from crowdflow.policies.registry import KINDS
from crowdflow.scenario.loading import scenario_of

HAMMERS = {"dist": "spammer-hammer", "hammers": 0.3}
LEFT = {"dist": "discrete", "values": [1, 1 / 4, 1 / 16]}
THREE_LEVELS = {"dist": "discrete", "values": [0.04, 0.36, 1]}
MAJORITY = {"name": "fixed", "kind": "fixed", "inference": "majority"}


def scenario(tasks, clarity, per_task, reliability=HAMMERS, policies=(MAJORITY,), positive_share=0.5):
    return scenario_of(
        {
            "tasks": {"count": tasks, "clarity": clarity, "positive_share": positive_share},
            "workers": {"reliability": reliability, "answer_time": 0},
            "budget": {"per_task": per_task},
            "policies": list(policies),
        }
    )


def runs_of(setting, count, policy="fixed"):
    return [crowdflow.simulate(setting, policy, replication) for replication in range(count)]


def within_noise_of(values, expected):
    return abs(np.mean(values) - expected) < 3.5 * pd.Series(values).sem()


def test_a_real_pair_of_eigenvalues_stands_out_above_the_barrier():
    (run,) = runs_of(scenario(300, THREE_LEVELS, 15), 1)
    spectrum = theory.non_backtracking_spectrum(run.events)
    assert np.sort(spectrum[:2].real) == approx([-5.24, 5.24], rel=0.18)  # 3 sd: 300 workers hold 90 ± 8 hammers
    assert spectrum[:2].imag == approx([0, 0])
    assert theory.non_backtracking_operator(run.events).nnz == 2 * 4500 * 14  # a message hears from 14 others
    assert abs(spectrum[2]) == approx(3.74, rel=0.02)


def test_no_eigenvalue_stands_out_below_the_barrier():
    """A finite graph's bulk has a ragged edge, so the yardstick is the same graph with its answers shuffled."""
    rng, gaps = np.random.default_rng(0), []
    for run in runs_of(scenario(150, THREE_LEVELS, 5), 8):
        answers = run.events.loc[run.events["event"] == "answer", ["task", "worker", "label"]]
        noise = answers.assign(label=rng.permutation(answers["label"].to_numpy()))
        top, noise_top = (abs(theory.non_backtracking_spectrum(each)[0]) for each in (answers, noise))
        gaps.append(top - noise_top)
    assert within_noise_of(gaps, 0)


@pytest.mark.parametrize(("per_task", "as_printed"), [(15, 0.90), (26, 0.68), (60, 0.53)])
def test_the_correction_removes_the_bias_of_algorithm_three(per_task, as_printed):
    logs = [run.events for run in runs_of(scenario(1800, LEFT, per_task), 6)]
    assert np.mean([theory.estimate_mean_clarity(log, 0.3) for log in logs]) == approx(7 / 16, abs=0.04)
    printed = [theory.estimate_mean_clarity(log, 0.3, corrected=False) for log in logs]
    assert np.mean(printed) == approx(as_printed, abs=0.04)


@pytest.mark.parametrize("iterations", [1, 2, 3])
def test_scores_have_the_mean_and_variance_of_the_gaussian_lemma(iterations):
    setting, found = scenario(1800, LEFT, 12), {0.625: [], 0.75: [], 1: []}
    for seed, run in enumerate(runs_of(setting, 20)):
        scores = printed_scores(NamedAnswers.of(run.events).table, iterations, np.random.default_rng(seed))
        signed = 2 * run.tasks["q"].to_numpy() - 1
        for q, rows in found.items():
            towards_truth = (scores * np.sign(signed))[np.isclose(abs(signed), 2 * q - 1)]
            rows.append([towards_truth.mean(), (towards_truth**2).mean()])
    for q, rows in found.items():
        mean, variance = theory.score_moments(setting.priors(), q, 12, iterations=iterations)
        means, squares = np.transpose(rows)
        assert within_noise_of(means, mean)
        assert within_noise_of(squares, variance + mean**2)


CROWDS = {
    "left": {"clarity": LEFT, "per_task": 24},
    "rare positives": {"clarity": LEFT, "per_task": 10, "positive_share": 0.15},
    "perfect workers": {"clarity": {"dist": "uniform", "low": 0, "high": 1}, "per_task": 5, "reliability": 1},
}


@pytest.mark.parametrize("crowd", CROWDS)
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "oracle"])
def test_no_policy_but_the_oracle_beats_its_limit(kind, crowd):
    tasks, replications = 600, 4
    setting = scenario(tasks, policies=[{"name": kind, "kind": kind}], **CROWDS[crowd])
    measures = pd.DataFrame(run.measures for run in runs_of(setting, replications, kind))
    limits = theory.least_error(setting.priors(), [measures["answers"].mean() / tasks])
    limit = (limits.fixed if kind == "fixed" else limits.adaptive)[0]
    noise = max(math.sqrt(limit * (1 - limit) / (tasks * replications)), measures["error"].sem())
    assert measures["error"].mean() > limit - 3 * noise


def test_majority_of_perfect_workers_meets_the_fixed_limit():
    setting = scenario(20_000, LEFT, 9, reliability=1, policies=[MAJORITY | {"batch_size": 500}])
    limit = theory.least_error(setting.priors(), [9]).fixed[0]
    assert within_noise_of([run.measures["error"] for run in runs_of(setting, 12)], limit)
