"""`next` against `infer`, each as a whole command on one large file."""

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import crowdflow
from benchmarks.jobs import job
from benchmarks.measuring import Line, command, side_by_side, slow_down

TASKS, PER_TASK = 100_000, 5


def lines() -> Iterator[Line]:
    events = crowdflow.simulate(job(TASKS, PER_TASK, inference="majority", batch_size=100), "timed").events
    answers = events.loc[events["event"] == "answer", ["task", "worker", "label"]]
    with TemporaryDirectory() as folder:
        answers.to_csv(Path(folder) / "answers.csv", index=False)
        answers[["task"]].drop_duplicates().to_csv(Path(folder) / "tasks.csv", index=False)
        run = partial(subprocess.run, cwd=folder, capture_output=True, check=True)
        ours, theirs = side_by_side(
            partial(run, command("next", "answers.csv", "--tasks", "tasks.csv", "--per-task", 2 * PER_TASK)),
            partial(run, command("infer", "answers.csv")),
        )
    yield slow_down(f"`next`: {TASKS:,} tasks, {len(answers):,} answers", "`infer`", ours, theirs, 1.5)
