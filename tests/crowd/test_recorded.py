import pandas as pd
import pytest

from analysis._recording import FOLDER, recordings
from crowdflow import InputError, load_scenario, simulate
from tests.builders import assert_mean, rows, small

ASSUME = {"clarity": {"dist": "uniform", "low": 0.2, "high": 1}, "reliability": {"dist": "beta", "a": 3, "b": 1}}
BOTH = [
    {"name": "fixed", "kind": "fixed", "inference": "message-passing"},
    {"name": "adaptive", "kind": "khetan-oh", "assume": ASSUME},
]


def replay_of(folder, **changes):
    files = {name: str(folder / f"{name}.csv") for name in ("answers", "truth")}
    return small(tasks=None, workers={}, replay=files, **changes)


@pytest.fixture
def uneven(tmp_path):
    """Task a has four answers, b three and c one; c has no truth."""
    cells = "a,u,cat a,v,cat a,w,dog a,x,cat b,u,cat b,v,cat b,w,dog c,x,dog"
    (tmp_path / "answers.csv").write_text("\n".join(["task,worker,label", *cells.split()]))
    (tmp_path / "truth.csv").write_text("task,label\na,cat\nb,dog\n")
    return tmp_path


@pytest.mark.parametrize("policy", ["fixed", "khetan-oh", "sequential"])
def test_every_replayed_answer_is_a_recorded_one_used_once(policy):
    run = simulate(load_scenario("replay", changes={"workers.hand_back": 0.1, "workers.patience": "5min"}), policy)
    answers = rows(run.events, "answer")
    given = zip(
        run.tasks["name"][answers["task"]], run.workers["name"][answers["worker"]], answers["label"], strict=True
    )
    given = [(task, worker, ["no", "yes"][label]) for task, worker, label in given]
    recorded = set(pd.read_csv(FOLDER / "replay-answers.csv", dtype=str).iloc[:, :3].itertuples(index=False, name=None))
    assert len(given) == len(set(given)) > 1500
    assert set(given) <= recorded


def test_the_shipped_recording_is_what_its_script_makes():
    assert all((FOLDER / name).read_text() == text for name, text in recordings().items())


def test_error_is_over_the_tasks_with_truth_and_asking_too_much_stops_with_no_more_answers(uneven):
    measures = simulate(replay_of(uneven, budget__per_task=9), "fixed").measures
    assert (measures["answers"], measures["error"], measures["stop_reason"]) == (8, 0.5, "no_more_answers")


def test_fixed_gives_a_short_tasks_share_to_the_others(uneven):
    events = simulate(replay_of(uneven, budget__per_task=7 / 3), "fixed").events
    assert rows(events, "answer").groupby("task").size().tolist() == [3, 3, 1]


def test_khetan_oh_uses_a_whole_recording_when_the_budget_allows():
    measures = simulate(load_scenario("replay", changes={"budget.per_task": 20}), "khetan-oh").measures
    assert measures["stop_reason"] == "no_more_answers"
    assert measures["answers"] > 0.8 * 4500


def test_a_replay_refuses_what_it_cannot_run(uneven):
    with pytest.raises(InputError, match=r"policies.khetan-oh: needs priors.*assume"):
        replay_of(uneven, policies=[{"kind": "khetan-oh"}])
    with pytest.raises(InputError, match=r"policies.oracle: .*replay lacks"):
        replay_of(uneven, policies=[{"kind": "oracle"}])
    (uneven / "answers.csv").write_text("task,worker,label\na,u,cat\na,v,cat\n")
    with pytest.raises(InputError, match=r"2 to 100 classes, not 1 \(cat\)"):
        replay_of(uneven)


def test_message_passing_holds_up_on_all_of_rte(real_data):
    measures = simulate(replay_of(real_data / "rte", policies=BOTH, budget__per_task=10), "fixed").measures
    assert measures["answers"] == 8000
    assert measures["error"] <= 0.09


@pytest.mark.parametrize("policy", ["fixed", "adaptive"])
def test_both_policies_run_on_half_of_rte(real_data, policy):
    measures = simulate(replay_of(real_data / "rte", policies=BOTH), policy).measures
    assert (measures["answers"], measures["stop_reason"]) == (4000, "budget_spent")
    assert measures["error"] < 0.27  # the share of rte's single answers that are wrong


@pytest.mark.parametrize("policy", ["fixed", "khetan-oh", "sequential"])
def test_lost_batches_cost_their_own_answers_and_no_others(policy):
    scenario = load_scenario("replay", changes={"workers.hand_back": 0.3, "budget.per_task": 15})
    kept = [simulate(scenario, policy, replication).measures["answers"] / 4500 for replication in range(4)]
    if policy != "khetan-oh":  # which settles tasks, and leaves their answers
        assert_mean(kept, 0.7)
    nothing = simulate(scenario.changed({"workers.hand_back": 1}), policy).measures
    assert nothing["answers"] == 0 and nothing["stop_reason"] in ("no_more_answers", "stalled")
