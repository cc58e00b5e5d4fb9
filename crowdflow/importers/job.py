"""One job's answers, from all of its files."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.errors import NoAnswersError, UnclearError
from crowdflow.importers.files.cells import Cells
from crowdflow.importers.files.folders import Part, job_name, job_parts
from crowdflow.importers.files.source import Source
from crowdflow.importers.one_file import FileAnswers, read_file
from crowdflow.importers.options import FILE, ROW, ReadOptions
from crowdflow.importers.platforms.event_log import EventLog
from crowdflow.importers.platforms.layout import Layout
from crowdflow.importers.values.answer_times import ROLES, as_series
from crowdflow.importers.values.ids import doubt_ids
from crowdflow.importers.values.labels import as_classes, doubt_classes

_NO_WORKERS_NAME = re.compile(r"(?i)truth|gold|expected|majority|consensus|^labels$|^tasks$")


class Job(NamedTuple):
    answers: pd.DataFrame
    summary: str  # one line on what was read
    event_log: Path | None  # the job's one file, if it is a log


def read_job(paths: Sequence[Path], options: ReadOptions, known_as: Sequence[str] | None = None) -> Job:
    """`known_as` are the paths' own names, where they are copies."""
    if not paths:
        raise InputError("no file of answers was given.")
    files = _read_parts(job_parts(paths, known_as), options)
    where = str(files[0].source.path) if len(files) == 1 else job_name(paths)
    _refuse_different_questions(files)
    tasks = Cells.end_to_end(_tasks(files, where))
    workers = Cells.end_to_end([file.worker for file in files])
    labels = as_classes(Cells.end_to_end([file.label for file in files]), where)
    doubt_ids(tasks, "task", where)
    doubt_ids(workers, "worker", where)
    doubt_classes(labels.texts(), len(tasks.spellings), where)

    pa.default_memory_pool().release_unused()
    columns = {"task": tasks.categorical(), "worker": workers.categorical(), "label": labels.categorical()}
    frame = pd.DataFrame(columns | _times(files), copy=False)
    if known := {task: label for file in files for task, label in file.known.items()}:
        frame.attrs = {"gold": {task: label for task, label in known.items() if label}, "test_questions": list(known)}
    is_log = len(files) == 1 and files[0].layout == EventLog.name
    return Job(frame, _summary(files, frame, where), files[0].source.path if is_log else None)


def _read_parts(parts: list[Part], options: ReadOptions) -> list[FileAnswers]:
    """A part with no answers yet is left out, and so is what else a folder holds, such as the truth."""
    files, problems = [], dict[Source, InputError]()
    sources = {Source(part.path, part.name): part for part in parts}
    for source in sources:
        try:
            files.append(read_file(source, options))
        except (NoAnswersError, UnclearError) as error:
            if len(parts) == 1:
                raise
            problems[source] = error
    unclear = {source: error for source, error in problems.items() if isinstance(error, UnclearError)}
    if not files and unclear and not options.worker:
        return _a_file_a_worker(unclear, options)
    for source, problem in unclear.items():
        if not files or problem.readings or not problem.lacks or not sources[source].is_from_folder:
            raise problem
    if not files:
        raise next(iter(problems.values()))
    for source in problems:
        cause = f"has no {unclear[source].lacks} column" if source in unclear else "has no answers"
        warn(f"{source.path}: {cause}, and was left out.")
    return files


def _a_file_a_worker(unclear: dict[Source, UnclearError], options: ReadOptions) -> list[FileAnswers]:
    """Where no file names its workers and they share tasks, each file is one worker's."""
    first, by_file = next(iter(unclear.values())), options.changed({"worker": FILE})
    if any(not error.lacks for error in unclear.values()):
        raise first
    if any(error.readings for error in unclear.values()):
        raise UnclearError(first.problem, [*first.readings, {"worker": FILE}])
    if odd := [source.name for source in unclear if _NO_WORKERS_NAME.search(source.name)]:
        raise InputError(f"{first.problem} If each file is one worker's, give them without {quoted(odd)}.")
    try:
        files = [read_file(source, by_file) for source in unclear]
    except UnclearError as error:
        problem = f"{error.problem} If each file is one worker's, give --worker {FILE} too."
        raise UnclearError(problem, [{"worker": FILE} | reading for reading in error.readings]) from None
    if len(Cells.end_to_end([file.task for file in files]).spellings) == sum(len(f.task.spellings) for f in files):
        raise UnclearError(f"{first.problem} If each file is one worker's, give --worker {FILE}.")
    names = quoted([file.source.name for file in files], 3)
    warn(f"no file has a worker column, so each counts as one worker's: {names}. If a column tells, give --worker.")
    return files


def _refuse_different_questions(files: list[FileAnswers]) -> None:
    """Each part may answer one question alone, and not the same one."""
    asked = {(file.layout, file.columns.get("label", "")): file for file in files if file.layout != Layout.name}
    for (layout, question), file in asked.items():
        for (other_layout, other), other_file in asked.items():
            if layout == other_layout and question.casefold() != other.casefold():
                raise InputError(
                    f"{file.source.path} answers {quoted([question])}, and {other_file.source.path} answers "
                    f"{quoted([other])}. Give the files of one question, or name its column alike in all."
                )


def _tasks(files: list[FileAnswers], where: str) -> list[Cells]:
    """Rows' numbers start again in each file. They mean the same tasks only if the workers are others."""
    if len(files) == 1 or any(file.columns["task"] != ROW for file in files):
        return [file.task for file in files]
    if len(Cells.end_to_end([file.worker for file in files]).spellings) == sum(len(f.worker.spellings) for f in files):
        warn(f"{where}: no worker is in two files, so each file's row 1 is task 1. If it is not, give --task.")
        return [file.task for file in files]
    warn(f"{where}: tasks are numbered on from one file to the next. If the files share tasks, give --task.")
    tasks, before = [], 0
    for file in files:
        numbers = np.asarray(file.task.spellings.cast(pa.int64())) + before
        tasks.append(Cells(file.task.codes, pa.array(numbers).cast(pa.string())))
        before = int(numbers.max())
    return tasks


def _times(files: list[FileAnswers]) -> dict[str, pd.Series]:
    found = {}
    for role in ROLES:
        if any(role in file.times for file in files):
            parts = [file.times.pop(role) if role in file.times else np.full(len(file.task), np.nan) for file in files]
            if not np.isnan(seconds := parts[0] if len(parts) == 1 else np.concatenate(parts)).all():
                found[role] = as_series(role, seconds)
    return found


def _summary(files: list[FileAnswers], frame: pd.DataFrame, where: str) -> str:
    layouts = " and ".join(dict.fromkeys(file.layout for file in files))
    roles = {role: dict.fromkeys(f.columns[role] for f in files if role in f.columns) for role in frame.columns[:3]}
    columns = ", ".join(f"{role} {quoted(names, 3).replace(', ', ' or ')}" for role, names in roles.items() if names)
    counts = [len(frame), *(len(frame[role].cat.categories) for role in roles)]
    nouns = (("answer", "answers"), ("task", "tasks"), ("worker", "workers"), ("class", "classes"))
    tally = ", ".join(f"{count:,} {noun[count != 1]}" for count, noun in zip(counts, nouns, strict=True))
    parts = f" ({len(files):,} files)" if len(files) > 1 else ""
    return f"Read {where}{parts} as {layouts} ({columns}): {tally}."
