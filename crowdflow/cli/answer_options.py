"""What the commands that read a file of answers share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from crowdflow.base.errors import InputError
from crowdflow.importers.job_files import JobFiles

AnswersFile = Annotated[Path | None, typer.Argument(metavar="FILE", help="A platform's export, or an event log.")]
TaskColumn = Annotated[str | None, typer.Option("--task", metavar="COL", help="The column of task ids.")]
WorkerColumn = Annotated[str | None, typer.Option("--worker", metavar="COL", help="The column of worker ids.")]
LabelColumn = Annotated[str | None, typer.Option("--label", metavar="COL", help="The column or question to use.")]


def _job_files(
    file: AnswersFile = None, task: TaskColumn = None, worker: WorkerColumn = None, label: LabelColumn = None
) -> JobFiles | None:
    return JobFiles((file,), task, worker, label) if file else None


def reads_answers(command: Callable[..., None]) -> Callable[..., None]:
    """Put FILE and the reading flags in the place of a command's first parameter, which gets them as `JobFiles`."""
    return _with_files(command, required=True)


def may_read_answers(command: Callable[..., None]) -> Callable[..., None]:
    """Like `reads_answers`, but with no FILE the command gets None."""
    return _with_files(command, required=False)


def _with_files(command: Callable[..., None], required: bool) -> Callable[..., None]:
    shared = dict(inspect.signature(_job_files).parameters)
    if required:
        shared["file"] = shared["file"].replace(default=inspect.Parameter.empty)
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def with_files(**given: Any) -> None:
        command(_job_files(**{name: given.pop(name) for name in shared}), **given)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    with_files.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_files.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_files


def refuse_same_file(out: Path | None, *others: Path | None) -> None:
    """Not even --force may replace the answers with what was made from them."""
    if out and any(other and out.resolve() == other.resolve() for other in others):
        raise InputError(f"{out}: this command already reads or writes that file. Choose another name.")
