"""Policies on real answers, at half of each recording: `python -m analysis.real_replays FOLDER`.

It replays the tasks with truth of every set with at least five answers a task, and of `product`, which has three.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from analysis._study import ROOT, print_table
from analysis.real_sets import folder_of_sets
from crowdflow import read_answers, run
from crowdflow.analysis.summary import summarise
from crowdflow.importers.truth import read_truth
from crowdflow.scenario.loading import scenario_of

KINDS = ("fixed", "confidence", "waves", "sequential")
BATCH, REPLICATIONS = 20, 8
DEADLINES = (1.5, 4.0)  # times the duration of `fixed`
FEWEST_ANSWERS = 4.95  # a task; a recording of five may have lost a few


def recording(folder: Path) -> dict[str, Any] | None:
    """The scenario's tables for a set, or None if it has too few answers."""
    answers = read_answers(folder / "answers.csv").drop_duplicates(["task", "worker"], keep="last")
    answers = answers.loc[answers["task"].isin(read_truth(folder / "truth.csv")["task"]), ["task", "worker", "label"]]
    if (recorded := len(answers) / answers["task"].nunique()) < FEWEST_ANSWERS and folder.name != "product":
        return None
    (path := ROOT / "results" / "studies" / "real-replays" / f"{folder.name}.csv").parent.mkdir(
        parents=True, exist_ok=True
    )
    answers.to_csv(path, index=False)
    return {"replay": {"answers": str(path), "truth": str(folder / "truth.csv")}, "budget": {"per_task": recorded / 2}}


def replayed(tables: dict[str, Any], kinds: tuple[str, ...], deadline: float | None = None) -> pd.DataFrame:
    """A row a policy. Its `error_vs_fixed` is against the first kind, and allows for the sampling of tasks."""
    budget = tables["budget"] | ({"deadline": deadline} if deadline else {})
    policies = [{"kind": kind, "batch_size": BATCH} for kind in kinds]
    settings = {
        "seed": 1,
        "replications": REPLICATIONS // (2 if deadline else 1),
        "budget": budget,
        "policies": policies,
    }
    return summarise(run(scenario_of(tables | settings)).runs_with_details(), [], kinds[0]).set_index("policy")


def gap(found: pd.DataFrame) -> dict[str, float]:
    """The interval of `sequential`'s error less the first kind's, in points."""
    return {f"gap{end}": 100 * found[f"error_vs_fixed{end}"]["sequential"] for end in ("_low", "_high")}


def main() -> None:
    rows, hurried = [], []
    for folder in folder_of_sets(__doc__):
        if (tables := recording(folder)) is None:
            continue
        found = replayed(tables, KINDS)
        errors, hours = 100 * found["error"], found["duration_s"] / 3600
        rows.append({"set": folder.name, **tables["budget"], **errors, **hours.add_suffix(" h"), **gap(found)})
        for factor in DEADLINES:
            timed = replayed(tables, ("confidence", "sequential"), factor * 3600 * hours["fixed"])
            spent = timed["answers"]["sequential"] / found["answers"].max()
            hurried.append(
                {"set": folder.name, "deadline": factor, **(100 * timed["error"]), **gap(timed), "spent": spent}
            )
    if rows:
        table = pd.DataFrame(rows).set_index("set")
        table["times fixed"] = table["sequential h"] / table["fixed h"]
        table.loc["mean"] = table.mean()
        print_table("Error in % and hours; the gap is sequential less fixed, at 95%", table.round(2).reset_index())
        print_table("With a deadline; the gap is sequential less confidence", (by_deadline := pd.DataFrame(hurried)))
        print_table("Mean", by_deadline.groupby("deadline", as_index=False).mean(numeric_only=True))


if __name__ == "__main__":
    main()
