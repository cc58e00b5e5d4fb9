"""Makes the recordings that the scenarios `replay` and `pets-pilot` ship with: `python -m analysis._recording`.

The answers come from the simulator, not from people.
"""

from pathlib import Path

import pandas as pd

import crowdflow
from crowdflow.scenario.loading import scenario_of
from crowdflow.scenario.model import Scenario

FOLDER = Path(__file__).parents[1] / "scenarios" / "data"
LAUNCH = pd.Timestamp("2026-03-04 09:00")
JOB = {
    "tasks": {"count": 300, "classes": ["no", "yes"], "clarity": {"dist": "beta", "a": 3, "b": 1}},
    "workers": {
        "reliability": {"dist": "uniform", "low": 0.5, "high": 1.0},
        "assignments": {"dist": "exponential", "mean": 2},
        "answer_time": {"dist": "lognormal", "median": "12s", "sigma": 0.5},
        "pace": {"dist": "lognormal", "median": 1, "sigma": 0.4},
    },
    "arrivals": {"rate": "40/h"},
    "budget": {"per_task": 15},
    "policies": [{"kind": "fixed", "inference": "majority", "batch_size": 25}],
}


def recordings() -> dict[str, str]:
    """The text of each file, by its name."""
    changes = {"tasks.count": 600, "budget.per_task": 7, "policies": [{"kind": "fixed", "batch_size": 20}]}
    pets = crowdflow.load_scenario("pets", changes=changes)
    return _files("replay", scenario_of(JOB), known=300) | _files("pets", pets, known=300)


def _files(stem: str, scenario: Scenario, known: int) -> dict[str, str]:
    run, spelling = crowdflow.simulate(scenario, "fixed"), dict(enumerate(scenario.class_names()))
    events = run.events.assign(time=LAUNCH + pd.to_timedelta(run.events["time"].round(), unit="s"))
    starts = events.loc[events["event"] == "assignment_started"].set_index("assignment")["time"]
    answers = events.loc[events["event"] == "answer"]
    answers = answers[["task", "worker", "label"]].assign(
        started=answers["assignment"].map(starts), submitted=answers["time"]
    )
    truth = run.tasks[["task", "truth"]].rename(columns={"truth": "label"}).head(known)
    return {
        name: frame.assign(label=frame["label"].map(spelling)).to_csv(index=False, lineterminator="\n")
        for name, frame in ((f"{stem}-answers.csv", answers), (f"{stem}-truth.csv", truth))
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in recordings().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
