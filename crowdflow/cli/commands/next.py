"""crowdflow next"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowdflow.base.errors import InputError, warn
from crowdflow.base.writing import refuse_to_overwrite, write_file
from crowdflow.cli.answer_options import may_read_answers, refuse_same_file
from crowdflow.cli.console import note
from crowdflow.cli.gold_options import Gold, IgnoreExportGold, about, read_job
from crowdflow.cli.options import Force
from crowdflow.cli.wave_options import WAVES, ExpertOut, MaxAnswers, PerTask, StopAtError, WaveOut, Waves
from crowdflow.importers.job_files import JobFiles, NoAnswersError

if TYPE_CHECKING:
    from crowdflow.live.job import NumberedJob

EXAMPLE = "crowdflow next batch_results.csv --tasks tasks.csv --per-task 5 --out wave.csv"

Tasks = Annotated[Path, typer.Option("--tasks", metavar="FILE", help="Every task of the job, in a column task.")]
Ordered = Annotated[
    list[Path] | None,
    typer.Option("--ordered", metavar="WAVE", help="A wave that is still being answered. May be repeated."),
]
ItemsIn = Annotated[
    Path | None, typer.Option("--items", metavar="FILE", help="Your input file: also write the wave's rows of it.")
]
ItemsOut = Annotated[
    Path | None,
    typer.Option("--items-out", metavar="FILE", help="Where those rows go.  [default: beside the wave, as *-items]"),
]
ItemsColumn = Annotated[str | None, typer.Option("--items-column", metavar="COL", help="Its column of task ids.")]
RepeatItems = Annotated[bool, typer.Option("--repeat-items", help="Write a row once for each answer ordered.")]


@may_read_answers
def next(
    files: JobFiles | None,
    tasks: Tasks,
    per_task: PerTask,
    waves: Waves = WAVES,
    max_answers: MaxAnswers = None,
    target_error: StopAtError = None,
    ordered: Ordered = None,
    gold: Gold = None,
    out: WaveOut = None,
    expert_out: ExpertOut = None,
    items: ItemsIn = None,
    items_out: ItemsOut = None,
    items_column: ItemsColumn = None,
    repeat_items: RepeatItems = False,
    ignore_export_gold: IgnoreExportGold = False,
    force: Force = False,
) -> None:
    """Say which tasks to order more answers for."""
    from crowdflow.base.spreadsheets import to_csv
    from crowdflow.live.items import Items
    from crowdflow.live.job import Limits
    from crowdflow.live.summary import describe_wave
    from crowdflow.live.wave_files import expert_table, read_ordered, wave_table
    from crowdflow.policies.waves.next_wave import next_wave

    limits = Limits(per_task, waves, max_answers, target_error)
    if not items and (items_out or items_column or repeat_items):
        raise InputError("--items-out, --items-column and --repeat-items need --items, the file that was uploaded.")
    job = _read_job(files, tasks, gold, ignore_export_gold)
    rows = Items(items, job.tasks, items_column, files.encoding if files else None) if items else None
    schedule = limits.schedule(len(job.tasks))
    wave = next_wave(schedule, job.answers, read_ordered(ordered or [], job.tasks), job.gold)

    table = wave_table(job.tasks, wave.more, wave.total)
    outputs: list[tuple[Path, str | bytes]] = [(out, to_csv(table))] if out else []
    if expert_out:
        outputs.append((expert_out, to_csv(expert_table(job.tasks, wave))))
    if rows and len(table):
        beside = out or Path(f"wave{wave.number}")
        path = items_out or beside.parent / f"{beside.stem}-items{rows.suffix}"
        outputs.append((path, rows.of_wave(table, repeat_items)))
    inputs = [*(files.paths if files else ()), tasks, gold, items]
    for place, (path, _) in enumerate(outputs):  # all are checked before any is written
        refuse_same_file(path, *inputs, *(earlier for earlier, _ in outputs[:place]))
        refuse_to_overwrite(path, force)

    for line in describe_wave(wave, schedule, job):
        note(line)
    for path, content in outputs:
        write_file(path, content)
        is_empty = path == expert_out and not len(wave.for_an_expert())
        note(f"No task needs an expert, so {path} has only its header." if is_empty else f"Wrote {path}.")
    if not out:
        sys.stdout.write(to_csv(table))


def _read_job(files: JobFiles | None, tasks: Path, gold: Path | None, ignore_export_gold: bool) -> "NumberedJob":
    from crowdflow.importers.truth import read_truth
    from crowdflow.live.job import NumberedJob
    from crowdflow.live.wave_files import read_tasks

    names = read_tasks(tasks, files.encoding if files else None)
    if files is None:
        if gold:
            read_truth(gold, "gold")  # of no use yet, but a fault in it should show before the job starts
        return NumberedJob.unanswered(names)
    try:
        answers, known = read_job(files, gold, ignore_export_gold)
    except NoAnswersError:
        warn(f"{files}: has no answers yet.")
        return NumberedJob.unanswered(names)
    with about(tasks):
        job = NumberedJob.of(names, answers, known, files.test_questions())
    return job.with_settled(files.known_labels(gold, "gold")["task"]) if gold else job
