"""What the commands that learn from known labels share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowdflow.base.errors import InputError, warn
from crowdflow.cli.console import note
from crowdflow.importers.job_files import JobFiles

if TYPE_CHECKING:
    from crowdflow.inference.frames import NamedAnswers
    from crowdflow.labels.gold import KnownLabels

Gold = Annotated[Path | None, typer.Option("--gold", metavar="FILE", help="Known labels (task, label) to learn from.")]
IgnoreExportGold = Annotated[
    bool, typer.Option("--ignore-export-gold", help="Do not use the known answers that the export holds.")
]


@contextmanager
def about(source: object) -> Iterator[None]:
    """Put a file's name before the errors of code that sees only its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def read_job(
    files: JobFiles, gold: Path | None = None, ignore_export_gold: bool = False
) -> "tuple[NamedAnswers, KnownLabels]":
    """The answers, and the known labels of the export and of the gold file. The file has the last word."""
    from crowdflow.inference.frames import NamedAnswers
    from crowdflow.labels.gold import KnownLabels

    given = files.known_labels(gold, "gold") if gold else None  # first, so that a fault in it shows at once
    frame = files.answers()
    with about(files):
        answers = NamedAnswers.of(frame)
    del frame  # the largest thing in memory
    known = KnownLabels.none(answers)
    if not ignore_export_gold and (embedded := files.embedded_gold()) is not None:
        try:
            known = known.updated(embedded, answers)
            note(f"Using the export's known answers to {known.count:,} of its tasks. --ignore-export-gold stops that.")
        except InputError as error:  # the user did not ask for these, so they must not stop the command
            warn(f"{files}: its known answers are not used: {error}")
    if given is not None:
        with about(gold):
            known = known.updated(given, answers)
    return answers, known
