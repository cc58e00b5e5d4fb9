import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.paper.message_passing import printed_scores
from crowdflow.inference.paper.spectrum import (
    estimate_mean_clarity,
    non_backtracking_operator,
    non_backtracking_spectrum,
)


def table_of(rows):
    return AnswerTable.of(*np.array(rows, dtype=int).reshape(-1, 3).T)


def random_table(tasks, workers, share, seed):
    rng = np.random.default_rng(seed)
    task, worker = np.nonzero(rng.random((tasks, workers)) < share)
    return AnswerTable.of(task, worker, rng.integers(2, size=len(task)))


def unanimous(tasks, workers):
    return table_of([(i, j, i % 2) for i in range(tasks) for j in range(workers)])


def test_operator_repeats_the_steps_of_message_passing():
    answers = random_table(12, 9, 0.5, seed=1)
    operator = non_backtracking_operator(answers)
    messages = np.r_[np.zeros(len(answers)), np.random.default_rng(2).normal(1, 1, len(answers))]
    for _ in range(4):  # two of them make one iteration
        messages = operator @ messages
    scores = np.bincount(answers.task(), (2 * answers.label - 1) * messages[len(answers) :])
    assert scores == pytest.approx(printed_scores(answers, 3, np.random.default_rng(2)))


def test_spectrum_is_that_of_the_whole_operator_on_an_irregular_graph():
    answers = random_table(12, 9, 0.5, seed=3)
    whole = np.linalg.eigvals(non_backtracking_operator(answers).toarray())
    reduced = non_backtracking_spectrum(answers)
    whole, reduced = (values[np.abs(values) > 1.01] for values in (whole, reduced))
    assert len(whole) == len(reduced) > 10
    assert np.abs(whole[:, None] - reduced).min(axis=1).max() < 1e-8


@pytest.mark.parametrize(("tasks", "workers"), [(5, 3), (40, 50), (50, 40)])
@pytest.mark.parametrize("corrected", [True, False])
def test_a_perfect_crowd_on_clear_tasks_gives_clarity_one(tasks, workers, corrected):
    assert estimate_mean_clarity(unanimous(tasks, workers), 1.0, corrected) == pytest.approx(1)


def test_printed_estimate_is_the_top_singular_value_scaled():
    signs = np.random.default_rng(4).choice([-1, 1], (60, 45))
    answers = table_of([(i, j, signs[i, j] > 0) for i in range(60) for j in range(45)])
    expected = np.linalg.norm(signs, 2) ** 2 / (60 * 45 * 0.3)
    assert estimate_mean_clarity(answers, 0.3, corrected=False) == pytest.approx(expected)


def test_estimate_is_the_same_every_time():
    answers = random_table(200, 200, 0.1, seed=5)
    assert len({estimate_mean_clarity(answers, 0.3) for _ in range(3)}) == 1


@pytest.mark.parametrize("rows", [[], [(0, 0, 1)], [(i, i, 1) for i in range(50)], [(i, 0, 1) for i in range(50)]])
def test_answers_that_cannot_be_compared_leave_any_clarity_possible(rows):
    assert estimate_mean_clarity(table_of(rows), 0.3) == 1
    assert estimate_mean_clarity(table_of(rows), 0.5, corrected=False) >= 1


@given(st.integers(1, 60), st.integers(1, 60), st.floats(0.01, 1), st.integers(0, 99))
def test_corrected_estimate_is_a_clarity_on_any_table(tasks, workers, share, seed):
    assert 0 < estimate_mean_clarity(random_table(tasks, workers, share, seed), 0.3) <= 1
