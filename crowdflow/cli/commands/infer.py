"""crowdflow infer"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from crowdflow.base.errors import InputError
from crowdflow.base.writing import refuse_to_overwrite, write_file
from crowdflow.cli.answer_options import reads_answers, refuse_same_file
from crowdflow.cli.console import note
from crowdflow.cli.options import Force
from crowdflow.importers.job_files import JobFiles

EXAMPLE = "crowdflow infer batch_results.csv --out labels.csv"
_METHODS = "auto, dawid-skene, majority; for two classes also message-passing, alternating, belief-propagation."


@reads_answers
def infer(
    files: JobFiles,
    method: Annotated[str, typer.Option("--method", metavar="M", help=_METHODS)] = "auto",
    truth: Annotated[
        Path | None, typer.Option("--truth", metavar="FILE", help="Known labels (task, label) to measure the error on.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write the labels here, not to standard output.")
    ] = None,
    workers_out: Annotated[
        Path | None, typer.Option("--workers-out", metavar="FILE", help="Also write each worker's estimated quality.")
    ] = None,
    force: Force = False,
) -> None:
    """Infer labels from real answers or an event log."""
    from crowdflow.base.spreadsheets import to_csv
    from crowdflow.importers.truth import true_classes
    from crowdflow.inference.frames import NamedAnswers
    from crowdflow.inference.methods import estimate, known_method

    known_method(method)
    refuse_same_file(out, *files.paths, truth, workers_out)
    refuse_same_file(workers_out, *files.paths, truth)
    for path in filter(None, (out, workers_out)):
        refuse_to_overwrite(path, force)
    known = files.known_labels(truth) if truth else None
    frame = files.answers()
    try:
        answers = NamedAnswers.of(frame)
        del frame  # the largest thing in memory, and inference is about to need the room
        right = None if known is None else true_classes(known, answers.tasks, answers.classes)
        found = estimate(answers.table, method)
    except InputError as error:
        raise InputError(f"{files}: {error}") from None

    if workers_out:
        write_file(workers_out, to_csv(answers.worker_table(found).round({"agreement": 4, "reliability": 4})))
    labels = to_csv(answers.labels(found).round({"confidence": 6}))
    if out:
        write_file(out, labels)
        note(f"Wrote {answers.table.tasks:,} labels to {out}.")
    else:
        sys.stdout.write(labels)
    if right is not None:
        wrong = (answers.beliefs(found).labels != right)[right >= 0]
        line = f"error {wrong.mean():.2%}: {wrong.sum():,} of the {len(wrong):,} tasks with truth have the wrong label."
        print(line, file=sys.stdout if out else sys.stderr)  # never into the CSV
