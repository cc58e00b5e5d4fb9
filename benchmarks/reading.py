"""How reading a file grows with its rows."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import Line, peak_bytes, side_by_side, slow_down
from crowdflow import read_answers

MOST_GROWTH = 13  # for ten times the rows
WORKERS, PER_TASK = 50, 5


def lines() -> Iterator[Line]:
    shapes: list[tuple[str, Callable[[pd.DataFrame, Path], object], int, dict[str, Any]]] = [
        ("a row an answer", lambda job, path: job.to_csv(path, index=False), 50_000, {}),
        ("a wide sheet", _wide, 20_000, {"wide": "w*"}),
        ("lists of votes", _lists, 10_000, {}),
        ("Label Studio's JSON", _label_studio, 4_000, {}),
    ]
    with TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder = Path(name)
        for shape, write, tasks, options in shapes:
            tiny, small, large = paths = [folder / size for size in ("tiny", "small", "large")]
            for path, count in zip(paths, (10, tasks, 10 * tasks), strict=True):
                write(_job(count), path)
            work, against = f"reading {shape}: {10 * tasks * PER_TASK:,} answers", "a tenth of them"
            reads = (partial(read_answers, path, **options) for path in (large, small))
            slow, quick = side_by_side(*reads, rounds=3)
            yield slow_down(work, against, slow, quick, MOST_GROWTH)
            floor, few, many = (_peak(path, options) for path in (tiny, small, large))
            growth, sizes = (
                (many - floor) / (few - floor),
                f"{(many - floor) / 1e6:.0f} MB, {(few - floor) / 1e6:.0f} MB",
            )
            yield Line(work, against, sizes, f"{growth:.3g}× the memory", f"≤ {MOST_GROWTH}×", growth <= MOST_GROWTH)


def _peak(path: Path, options: dict[str, Any]) -> int:
    program = f"import crowdflow; crowdflow.read_answers({path.name!r}, **{options!r})"
    return peak_bytes([sys.executable, "-c", program], path.parent)


def _job(tasks: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    workers = (rng.integers(WORKERS, size=(tasks, 1)) + np.arange(PER_TASK)).ravel() % WORKERS
    labels = rng.choice(["cat", "dog", "bird"], len(workers))
    return pd.DataFrame(
        {"task": np.arange(tasks).repeat(PER_TASK), "worker": [f"w{w}" for w in workers], "label": labels}
    )


def _wide(job: pd.DataFrame, path: Path) -> None:
    job.pivot(index="task", columns="worker", values="label").to_csv(path)


def _lists(job: pd.DataFrame, path: Path) -> None:
    job.groupby("task").agg(",".join).to_csv(path)


def _label_studio(job: pd.DataFrame, path: Path) -> None:
    annotations = [
        {"completed_by": worker, "result": [{"from_name": "kind", "value": {"choices": [label]}}]}
        for worker, label in zip(job["worker"], job["label"], strict=True)
    ]
    starts = range(0, len(job), PER_TASK)
    path.write_text(json.dumps([{"id": n, "data": {}, "annotations": annotations[n : n + PER_TASK]} for n in starts]))
