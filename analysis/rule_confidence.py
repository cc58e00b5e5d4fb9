"""How far a confidence holds: each rule's and each simple method's predicted error, beside its real one."""

from typing import Any

import pandas as pd

import crowdflow
from analysis._study import print_table
from crowdflow.scenario.loading import scenario_of

TASKS, REPLICATIONS, BATCH, THRESHOLD = 1500, 4, 30, 0.99
MIXED = {"dist": "uniform", "low": 0.6, "high": 0.95}
HAMMERS = {"dist": "spammer-hammer", "hammers": 0.3}
CROWDS: dict[str, tuple[dict[str, Any], Any, int]] = {  # the tasks, the workers' reliability, and a budget
    "everyday": ({"clarity": 1}, MIXED, 5),
    "3:1 of 1 and 0.1": ({"clarity": {"dist": "discrete", "values": [1, 0.1], "weights": [3, 1]}}, 0.9, 7),
    "9:1 of 1 and 0.04": ({"clarity": {"dist": "discrete", "values": [1, 0.04], "weights": [9, 1]}}, 0.9, 7),
    "paper-left": ({"clarity": {"dist": "discrete", "values": [1, 0.25, 0.0625]}}, HAMMERS, 60),
    "5 classes": ({"classes": 5, "clarity": {"dist": "uniform", "low": 0.1, "high": 1}}, MIXED, 5),
    "4% misleading": ({"clarity": 1, "misleading": 0.04}, MIXED, 5),
}
POLICIES: dict[str, dict[str, Any]] = {
    **{name: {"kind": name} for name in ("margin", "confidence", "knowledge-gradient", "khetan-oh")},
    "margin, lead 2": {"kind": "margin", "lead": 2},
    **{
        name: {"kind": "fixed", "inference": name}
        for name in ("message-passing", "alternating", "majority", "dawid-skene")
    },
}
TWO_CLASSES = ("khetan-oh", "message-passing", "alternating")


def measures(tasks: dict[str, Any], reliability: Any, per_task: int, policy: dict[str, Any]) -> pd.Series:
    table = {
        "tasks": {"count": TASKS, **tasks},
        "workers": {"reliability": reliability},
        "budget": {"per_task": per_task},
        "policies": [{"name": "tried", "batch_size": BATCH, **policy}],
    }
    runs = pd.DataFrame(crowdflow.simulate(scenario_of(table), "tried", n).measures for n in range(REPLICATIONS))
    return runs[["error", "predicted_error", "answers"]].mean()


def main() -> None:
    ratios, stopped = [], []
    for name, (tasks, reliability, per_task) in CROWDS.items():
        able = {key: policy for key, policy in POLICIES.items() if "classes" not in tasks or key not in TWO_CLASSES}
        found = {key: measures(tasks, reliability, per_task, policy) for key, policy in able.items()}
        ratios.append({"crowd": name} | {key: each["predicted_error"] / each["error"] for key, each in found.items()})
        ample = measures(tasks, reliability, 30 * per_task, {"kind": "confidence", "threshold": THRESHOLD})
        stopped.append({"crowd": name, **ample, "answers": ample["answers"] / TASKS})
    print_table("Predicted error over real error", pd.DataFrame(ratios).round(2))
    print_table(f"confidence with threshold = {THRESHOLD}, and answers per task", pd.DataFrame(stopped))


if __name__ == "__main__":
    main()
