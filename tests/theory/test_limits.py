import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from crowdflow import theory
from crowdflow.theory.fixed_limit import fixed_error


@pytest.mark.parametrize(
    ("crowd", "error", "fixed", "adaptive"),
    [
        ("left", 0.01, 186, 49.9),
        ("left", 0.002, 331, 74.0),
        ("left", 0.001, 395, 84.1),
        ("right", 0.005, 162, 26.3),
        ("right", 0.002, 241, 33.7),
    ],
)
def test_limits_match_a_plain_backward_induction(request, crowd, error, fixed, adaptive):
    found = theory.fewest_answers(request.getfixturevalue(crowd), error)
    assert (found.fixed_limit, found.exact, found.fixed_estimate) == (fixed, True, None)
    assert found.adaptive_limit == approx(adaptive, abs=0.06)


@pytest.mark.parametrize(("clarity", "lead"), [(0.36, 3), (0.01, 30), (1e-4, 700), (1e-8, 10_000)])
def test_with_one_clarity_the_best_rule_is_walds_fixed_lead(clarity, lead):
    theta = math.sqrt(clarity)
    error = 1 / (1 + ((1 + theta) / (1 - theta)) ** lead)
    found = theory.fewest_answers(theory.priors(clarity=clarity, reliability=1), error)
    assert found.adaptive_limit == approx(lead / theta * (1 - 2 * error), rel=0.002)


def test_vague_tasks_need_what_the_normal_approximation_says():
    priors = theory.priors(clarity=1e-6, reliability={1: 1, 0.5: 9})
    assert theory.fewest_answers(priors, 0.01).fixed_limit == approx(stats.norm.isf(0.01) ** 2 / 1e-7, rel=1e-4)


def test_on_sure_tasks_one_hammer_is_enough():
    priors = theory.priors(clarity=1, reliability={1: 1, 0.5: 3}, positive_share=0.2)
    found = theory.fewest_answers(priors, 0.01)
    assert found.fixed_limit == math.ceil(math.log(0.01 / 0.2) / math.log(0.75))
    assert found.adaptive_limit == approx((1 - 0.01 / 0.2) * 4, rel=1e-3)


UNEVEN = {0.95: 0.1, 0.7: 0.15, 0.45: 0.05, 0.1: 0.7}  # the classes differ in share and in clarity


def class_masses(yes, no):
    masses = [weight * q**yes * (1 - q) ** no for q, weight in UNEVEN.items()]
    return sum(masses[:2]), sum(masses[2:])


@pytest.mark.parametrize("per_task", [0, 1, 6, 25, 400])
def test_fixed_error_with_uneven_classes_matches_a_sum_over_every_outcome(per_task):
    by_count = [
        sum(math.comb(n, yes) * min(class_masses(yes, n - yes)) for yes in range(n + 1)) for n in range(per_task + 1)
    ]
    expected = stats.binom.pmf(range(per_task + 1), per_task, 0.4) @ by_count
    assert fixed_error(theory.priors(q=UNEVEN, reliability=1).signed_clarity, 0.4, per_task) == approx(
        expected, rel=1e-3
    )


def test_adaptive_limit_with_uneven_classes_matches_a_search_of_the_tree():
    price = 0.002

    @cache
    def best(yes, no):
        """Error and answers, each times the chance of one order of these votes."""
        masses = class_masses(yes, no)
        if yes + no == 150:
            return min(masses), 0
        error, answers = np.add(best(yes + 1, no), best(yes, no + 1)) + np.array([0, sum(masses)])
        return (error, answers) if error + price * answers < min(masses) else (min(masses), 0)

    error, answers = best(0, 0)
    found = theory.fewest_answers(theory.priors(q=UNEVEN, reliability=1), error)
    assert found.adaptive_limit == approx(answers, rel=1e-3)


@pytest.mark.parametrize(("share", "error"), [(0.1, 0.1), (0.9, 0.2), (0, 1e-9), (1, 0.01)])
def test_no_answer_is_needed_where_the_commoner_label_will_do(share, error):
    found = theory.fewest_answers(theory.priors(clarity=0.25, reliability=0.8, positive_share=share), error)
    assert (found.fixed_limit, found.adaptive_limit) == approx((0, 0), abs=1e-9)


def test_another_crowd_gets_a_bound_and_an_estimate_from_two_spammer_hammer_crowds():
    def limits(reliability):
        return theory.fewest_answers(theory.priors(clarity=0.25, reliability=reliability), 0.01)

    found = limits({0.9: 3, 0.3: 1})  # E|2p − 1| = 0.7 and σ² = 0.52
    bound, estimate = limits({1: 0.7, 0.5: 0.3}), limits({1: 0.52, 0.5: 0.48})
    assert not found.exact
    assert (found.fixed_limit, found.adaptive_limit) == approx((bound.fixed_limit, bound.adaptive_limit))
    assert (found.fixed_estimate, found.adaptive_estimate) == approx((estimate.fixed_limit, estimate.adaptive_limit))


@pytest.mark.parametrize("answers", [11, 1001])
def test_continuous_clarity_matches_an_integral_far_into_its_hard_tail(answers):
    density = stats.beta(4, 2)
    wrong, _ = integrate.quad(
        lambda c: density.pdf(c) * stats.binom.cdf(answers // 2, answers, (1 + c**0.5) / 2), 0.01, 1, epsabs=0
    )
    priors = theory.priors(clarity={"dist": "beta", "a": 4, "b": 2}, reliability=1)
    assert theory.least_error(priors, [answers]).fixed[0] == approx(wrong / density.sf(0.01), rel=0.02)


def test_curves_pass_through_the_limits(left):
    curves = theory.least_error(left, [0, 74.0, 330, 331])
    assert curves.exact
    assert (curves.fixed[0], curves.adaptive[0]) == approx((0.5, 0.5))
    assert curves.adaptive[1] == approx(0.002, rel=0.01)
    assert curves.fixed[3] <= 0.002 < curves.fixed[2]


@settings(max_examples=15)
@given(
    st.dictionaries(st.floats(1e-3, 1), st.floats(0.01, 1), min_size=1, max_size=4),
    st.floats(0.51, 1),
    st.floats(0, 1),
    st.floats(-15, -0.31),
)
def test_adapting_never_costs_more_and_the_bound_never_passes_the_estimate(clarity, reliability, share, log_error):
    priors = theory.priors(clarity=clarity, reliability=reliability, positive_share=share)
    found = theory.fewest_answers(priors, 10**log_error)
    assert 0 <= found.adaptive_limit <= found.fixed_limit + 1e-6
    assert found.exact or found.fixed_limit <= found.fixed_estimate
