"""`infer` against crowd-kit: a data frame in, labels out."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pandas as pd

import crowdflow
from benchmarks.jobs import job
from benchmarks.measuring import Line, side_by_side, speed_up

ITERATIONS, PEER_ROUNDS = 20, 3
RIVALS = {"message-passing": "KOS", "dawid-skene": "DawidSkene"}
# Tasks, answers a task, the kind of ids, and the least speed-up of each method. On the last, sparser graph message
# passing keeps a number for each answer, so it is held to less.
CASES = (
    (1800, 360, "numbers", {"message-passing": 200, "dawid-skene": 100}),
    (1800, 360, "text", {"message-passing": 200, "dawid-skene": 100}),
    (18_000, 36, "numbers", {"message-passing": 80}),
)


def lines(peer: Path | None) -> Iterator[Line]:
    if peer is None:
        print("Inference is skipped: it needs --peer.", file=sys.stderr)
        return
    with TemporaryDirectory() as folder:
        for tasks, per_task, ids, targets in CASES:
            _answers(tasks, per_task, ids).to_csv(path := Path(folder) / "answers.csv", index=False)
            frame = pd.read_csv(path)  # as the peer reads it
            for method, least in targets.items():
                ours, theirs = [], []
                for _ in range(PEER_ROUNDS):
                    ours += side_by_side(partial(crowdflow.infer, frame, method, ITERATIONS))
                    theirs.append(_peer_seconds(peer, path, RIVALS[method]))
                work = f"`infer`, {method}: {tasks:,} tasks × {per_task}, ids as {ids}"
                yield speed_up(work, f"crowd-kit's {RIVALS[method]}", median(ours), median(theirs), least)


def _answers(tasks: int, per_task: int, ids: str) -> pd.DataFrame:
    events = crowdflow.simulate(job(tasks, per_task, inference="majority"), "timed").events
    answers = events.loc[events["event"] == "answer", ["task", "worker", "label"]]
    if ids == "numbers":
        return answers
    return answers.assign(task="t" + answers["task"].astype(str), worker="w" + answers["worker"].astype(str))


def _peer_seconds(peer: Path, answers: Path, method: str) -> float:
    words = [peer, Path(__file__).with_name("peer.py"), answers, method, str(ITERATIONS)]
    return float(subprocess.run(list(map(str, words)), capture_output=True, check=True).stdout)
