"""The error that a run would have had, if it had been stopped early."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from crowdflow.analysis.digest import codes, numbers
from crowdflow.events.schema import Event
from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.estimate import Beliefs
from crowdflow.inference.methods import estimate, known_method


def error_over_time(
    batches: Iterable[pa.RecordBatch], tasks: pd.DataFrame, method: str = "auto", steps: int = 16, classes: int = 2
) -> pd.DataFrame:
    """`time` and `error` at launch and at the end of each equal step, over those of `tasks` that have a `truth`.

    A task has its settled label if it has one by then, and else the label that `method` gives it from all the
    answers so far. The last row is therefore the run's own error.
    """
    known_method(method)
    answers, settled = _answers_and_labels(batches)
    known = tasks.dropna(subset="truth")
    task, truth = known["task"].to_numpy(int), known["truth"].to_numpy(int)
    count = int(max(tasks["task"].max(), settled["task"].max())) + 1
    times = np.unique(np.linspace(0, settled["time"].max(), steps + 1))
    errors = []
    for time in times:
        so_far, final = (rows.iloc[: rows["time"].searchsorted(time, side="right")] for rows in (answers, settled))
        chances = np.full((count, classes), 1 / classes)
        if len(final) < count:
            table = AnswerTable.of(
                so_far["task"].to_numpy(), so_far["worker"].to_numpy(), so_far["label"].to_numpy(), classes
            )
            chances[table.task_ids] = estimate(table, method).chances
        labels = Beliefs.of(chances).labels
        labels[final["task"]] = final["label"]
        errors.append(np.mean(labels[task] != truth) if len(task) else np.nan)
    return pd.DataFrame({"time": times, "error": errors})


def _answers_and_labels(batches: Iterable[pa.RecordBatch]) -> tuple[pd.DataFrame, pd.DataFrame]:
    answers, labels = [], []
    for batch in batches:
        event = codes(batch, "event")
        rows = pd.DataFrame({column: numbers(batch, column) for column in ("time", "task", "worker", "label")})
        answers.append(rows[event == Event.answer])
        labels.append(rows[event == Event.task_labelled])
    return pd.concat(answers, ignore_index=True), pd.concat(labels, ignore_index=True)
