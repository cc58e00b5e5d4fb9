"""Reading the answers of a platform's export, or of an event log."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import pandas as pd

from crowdflow.importers.job import read_job
from crowdflow.importers.options import ReadOptions


def read_answers(
    path: str | PathLike[str] | Iterable[str | PathLike[str]],
    task: str | None = None,
    worker: str | None = None,
    label: str | None = None,
    *,
    missing: str | float | Iterable[str | float] | None = None,
    no_header: bool = False,
    wide: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A row an answer, from a file, a folder, or a list of them. The arguments are the commands' reading flags.

    `task`, `worker` and `label` are categories of text, as the file spells them. `started` and `submitted` (UTC)
    and `seconds` follow where the file tells them. Rows that are not answers are left out, with an `InputWarning`
    for each cause. If the export has test questions, `attrs["test_questions"]` lists them, and `attrs["gold"]` has
    the right label of each that has only one.
    """
    paths = [path] if isinstance(path, str | PathLike) else path
    marks = [] if missing is None else [missing] if isinstance(missing, str | int | float) else missing
    task, worker, label = (None if name is None else str(name) for name in (task, worker, label))  # 1 for "1"
    options = ReadOptions(task, worker, label, wide, no_header, tuple(map(str, marks)), encoding)
    return read_job([Path(each).expanduser() for each in paths], options).answers
