import re
import tomllib
from pathlib import Path

import pytest
import tomli_w

from crowdflow import theory
from crowdflow.base.errors import InputError
from crowdflow.scenario.advice import advice_on
from crowdflow.scenario.loading import scenario_of
from crowdflow.scenario.model import Scenario
from tests.builders import misbehaving, small, write_scenario

THREE = {"tasks__classes": 3}
COPIERS = {"share": 0.2, "accuracy": 0.6}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tasks__classes": 101}, "tasks.classes: must be 2 to 100"),
        ({"tasks__classes": ["a", "a"]}, 'holds "a" twice'),
        ({"tasks__classes": ["a", 2]}, "entry 2 must be a name"),
        ({"tasks__classes": "cat"}, "a list of names"),
        ({"tasks__shares": [1, 2, 3]}, "tasks.shares: has 3 entries"),
        ({"tasks__shares": [0, 0]}, "tasks.shares: has no weight above 0"),
        ({"tasks__shares": [1, 2], "tasks__positive_share": 0.5}, "same as positive_share"),
        ({**THREE, "tasks__positive_share": 0.2}, "positive_share: is for two classes.*shares"),
        ({"tasks": {"count": 5, "classes": 3, "q": 0.9}}, "tasks.q: is for two classes"),
        ({"tasks__misleading": 4}, "misleading: must be a number between 0 and 1"),
        ({"tasks__clarity": [1, 1, 1]}, "tasks.clarity: has 3 entries"),
        ({"tasks__mixups": [[0, 1], [1]]}, r"mixups\[2\]: has 1 entries"),
        ({"tasks__mixups": [[1, 1], [1, 0]]}, r"mixups\[1\]: no class is mistaken for itself"),
        ({"workers__lean": 1.5}, "workers.lean: must be between 0 and 1"),
        ({"workers__favourites": [1]}, "workers.favourites: has 1 entries"),
        ({"workers__copiers": {"share": 0.2}}, "workers.copiers.accuracy: is missing"),
        ({**THREE, "workers__reliability": 0.3}, "workers.reliability: .*above 0.333"),
        ({**THREE, "policies__fixed__inference": "message-passing"}, "inference: message-passing takes two.*auto"),
        ({**THREE, "policies": [{"kind": "khetan-oh"}]}, "takes two classes, and there are 3. Use one of: fixed"),
        ({**THREE, "policies": [misbehaving("mine")]}, "many_classes = True"),
        ({"policies": [{"kind": "khetan-oh"}], "sweep": {"tasks.classes": [2, 4]}}, "at tasks.classes = 4"),
    ],
)
def test_a_bad_key_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


def test_a_value_of_thousands_of_digits_is_bad_input(cli):
    assert cli("check", "pets", "--set", "seed=" + "9" * 5000).exit_code == 2
    assert cli("check", "pets", "--set", "workers.lean=" + "9" * 400).exit_code == 2


def test_a_reliability_below_a_half_beats_chance_among_five_classes():
    assert small(tasks__classes=5, workers__reliability=0.4).priors().mean_skill == pytest.approx(0.25)


def test_a_replay_of_three_classes_refuses_what_takes_two_and_has_a_measured_floor(tmp_path):
    votes = "".join(f"{task},{worker},{'abc'[task % 3]}\n" for task in range(10) for worker in "xyz")
    (tmp_path / "a.csv").write_text(f"task,worker,label\n{votes}")
    (tmp_path / "t.csv").write_text(
        "task,label\n0,b\n" + "".join(f"{task},{'abc'[task % 3]}\n" for task in range(1, 10))
    )
    table = {
        "replay": {"answers": "a.csv", "truth": "t.csv"},
        "budget": {"per_task": 2},
        "policies": [{"kind": "fixed"}],
    }
    scenario = scenario_of(table, tmp_path)
    assert scenario.class_names() == ["a", "b", "c"]
    assert scenario.floor() == pytest.approx((0.1, 0.00253, 0.44502), abs=1e-5)  # Clopper and Pearson, for 1 in 10
    assert scenario.changed({"replay.truth": None}).floor() is None
    for changes, message in (
        ({"policies.fixed.inference": "alternating"}, "two classes"),
        ({"workers.lean": 0.1}, "replay"),
    ):
        with pytest.raises(InputError, match=message):
            scenario.changed(changes)


@pytest.mark.parametrize(
    "sweep",
    [
        {"tasks.classes": [2, 3, ["a", "b", "c", "d"]]},
        {"tasks.shares": [[1, 1], [1, 9]], "tasks.misleading": [0, [0.1, 0.2]], "tasks.mixups": [[[0, 1], [2, 0]]]},
        {"workers.lean": [0, 0.2], "workers.favourites": [[1, 0], [0, 1]], "workers.copiers.share": [0, 0.5]},
    ],
)
def test_every_key_can_be_swept_and_survives_being_stored(sweep):
    scenario = small(workers__copiers=COPIERS, sweep=sweep)
    stored = scenario_of(tomllib.loads(tomli_w.dumps(scenario.resolved())))
    points = [point.scenario.resolved() for point in scenario.points()]
    assert [point.scenario.resolved() for point in stored.points()] == points
    assert len(set(map(str, points))) == len(points) > 2


@pytest.mark.parametrize(
    "changes", [THREE, {"tasks__misleading": 0.01}, {"workers__lean": 0.1}, {"workers__copiers": COPIERS}]
)
def test_the_limits_and_bounds_are_refused_outside_the_papers_model(cli, changes):
    result = cli("limits", write_scenario(Path("job.toml"), **changes), "--error", 0.05)
    assert (result.exit_code, result.stdout) == (2, "") and "outside that model" in result.stderr
    with pytest.raises(InputError, match="outside that model"):
        theory.adaptive_upper_bound(small(**changes).priors(), 100)


def test_check_prints_the_floor_and_the_cost(cli):
    printed = cli("check", "pets", "--set", "sweep.tasks.misleading=[0, 0.1]").stdout
    assert re.search(r"floor +4% .*0% to 10% over the sweep", printed)
    assert re.search(r"cost +576\.00 .*from 144\.00", printed)  # 1,000 tasks × 12 or 3 answers × 0.04 × 1.2


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"tasks__misleading": 0.1, "budget__target_error": 0.05}, "below the floor"),
        ({"workers__favourites": [1, 0]}, "no effect without workers.lean"),
        ({"workers__copiers": {"share": 0.6, "accuracy": 0.7}}, "errs on 30%"),
    ],
)
def test_a_key_that_will_disappoint_gets_a_warning(changes, warning):
    assert [warning in each for each in advice_on(small(**changes))] == [True]


@pytest.mark.parametrize("budgets", [[*range(1, 100), 1000], [*range(1, 50), 1000, *range(50, 100)]])
def test_a_large_sweep_with_one_point_over_a_limit_is_refused_without_checking_the_rest(monkeypatch, budgets):
    checked, point = [], Scenario.point
    monkeypatch.setattr(Scenario, "point", lambda self, values: checked.append(values) or point(self, values))
    with pytest.raises(InputError, match="200 million"):
        small(sweep={"tasks.count": [*range(1, 1000), 200_001], "budget.per_task": budgets})
    assert len(checked) <= 2
