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
TASKS, PER_TASK = 1800, 360  # the paper's largest job
RIVALS = {"message-passing": ("KOS", 200), "dawid-skene": ("DawidSkene", 100)}


def lines(peer: Path | None) -> Iterator[Line]:
    if peer is None:
        print("Inference is skipped: it needs --peer.", file=sys.stderr)
        return
    with TemporaryDirectory() as folder:
        for ids in ("numbers", "text"):
            _answers(ids).to_csv(path := Path(folder) / "answers.csv", index=False)
            frame = pd.read_csv(path)  # as the peer reads it
            for method, (rival, least) in RIVALS.items():
                ours, theirs = [], []
                for _ in range(PEER_ROUNDS):
                    ours += side_by_side(partial(crowdflow.infer, frame, method, ITERATIONS))
                    theirs.append(peer_seconds(peer, path, rival, ITERATIONS))
                work = f"`infer`, {method}: {len(frame):,} answers, ids as {ids}"
                yield speed_up(work, f"crowd-kit's {rival}", median(ours), median(theirs), least)


def _answers(ids: str) -> pd.DataFrame:
    events = crowdflow.simulate(job(TASKS, PER_TASK, inference="majority"), "timed").events
    answers = events.loc[events["event"] == "answer", ["task", "worker", "label"]]
    if ids == "numbers":
        return answers
    return answers.assign(task="t" + answers["task"].astype(str), worker="w" + answers["worker"].astype(str))


def peer_seconds(peer: Path, answers: Path, method: str, iterations: int | None) -> float:
    words = [peer, Path(__file__).with_name("peer.py"), answers, method, iterations or 0]
    return float(subprocess.run(list(map(str, words)), capture_output=True, check=True).stdout)
