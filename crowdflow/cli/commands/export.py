"""crowdflow export"""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.base.writing import refuse_to_overwrite
from crowdflow.cli.console import note, progress_bar
from crowdflow.cli.options import Force, Plugins

EXAMPLE = "crowdflow export results/quick --format csv --out events.csv"


def export(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="A results folder, a live job's folder, or a Parquet log.")
    ],
    format_name: Annotated[
        str, typer.Option("--format", metavar="FORMAT", help="csv, jsonl, parquet, answers, xes or ocel.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write; .gz compresses it.")],
    run: Annotated[
        str | None, typer.Option("--run", metavar="ID", help="One run, by its id in runs.csv.  [default: all]")
    ] = None,
    plugins: Plugins = None,
    force: Force = False,
) -> None:
    """Write event logs for other tools. A log that was not kept is made again from its seed."""
    from crowdflow.events.export.formats import known_format, write_logs
    from crowdflow.events.export.lines import Log
    from crowdflow.experiment.finished_runs import EarlierLogError

    known_format(format_name)
    refuse_to_overwrite(out, force)
    runs, batches_of = _logs_in(source, run, plugins or [], out)
    if not runs:
        raise InputError(f"{source}: has no finished run, so there is no log. Run the scenario first.")

    lost: dict[str, EarlierLogError] = {}
    with progress_bar("Exporting") as show:

        def logs() -> Iterator[Log]:
            for done, name in enumerate(runs):
                show(done, len(runs))
                try:
                    yield Log(name, batches_of(name))
                except EarlierLogError as error:
                    lost[name] = error
            if len(lost) == len(runs):
                raise lost[runs[0]]

        write_logs(logs(), format_name, out)
    if lost:
        warn(
            "another version of Crowdflow made these runs and did not keep their logs, so they are left out: "
            f"{quoted(lost, 5)}. That version, which manifest.json names, can make them again."
        )
        runs = [name for name in runs if name not in lost]
    note(f"Wrote {f'the log of {runs[0]}' if len(runs) == 1 else f'the logs of {len(runs):,} runs'} to {out}.")


def _logs_in(
    source: Path, run: str | None, plugins: list[Path], out: Path
) -> tuple[list[str], Callable[[str], Iterable[Any]]]:
    """The ids of the runs to export, and what gives the batches of each."""
    from crowdflow.events.export.log_file import LOG_FILE, batches_of, runs_in
    from crowdflow.experiment.results import load_results
    from crowdflow.experiment.store.layout import MANIFEST, is_a_record

    file = source if source.is_file() else source / LOG_FILE
    if is_a_record(out, source) or (out.exists() and file.exists() and out.samefile(file)):
        raise InputError(f"{out}: is a part of what is being exported. Choose another --out.")
    if file.is_file() and not (source / MANIFEST).exists():
        runs = runs_in(file)
        if run and run not in runs:
            raise InputError(f"{file}: has no run {run!r}. It has {quoted(runs, 5)}.")
        return [run] if run else runs, lambda name: batches_of(file, name)
    results = load_results(source, plugins=plugins)
    runs = [run] if run else results.runs.loc[results.runs["status"] == "ok", "run"].tolist()
    if runs and not run and (failed := len(results.runs) - len(runs)):
        warn(f"runs that failed have no log, and are left out: {failed:,}.")
    return runs, lambda name: results.log(name).batches()
