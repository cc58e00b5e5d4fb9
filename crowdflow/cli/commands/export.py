"""crowdflow export"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from crowdflow.base.errors import InputError, warn
from crowdflow.base.writing import refuse_to_overwrite
from crowdflow.cli.console import note, progress_bar
from crowdflow.cli.options import Folder, Force, Plugins

EXAMPLE = "crowdflow export results/quick --format csv --out events.csv"


def export(
    folder: Folder,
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
    from crowdflow.experiment.results import load_results

    known_format(format_name)
    refuse_to_overwrite(out, force)
    results = load_results(folder, plugins=plugins or [])
    runs = [run] if run else results.runs.loc[results.runs["status"] == "ok", "run"].tolist()
    if not runs:
        raise InputError(f"{folder}: has no finished run, so there is no log. Run the scenario first.")
    if not run and (failed := len(results.runs) - len(runs)):
        warn(f"runs that failed have no log, and are left out: {failed:,}.")

    with progress_bar("Exporting") as show:

        def logs() -> Iterator[Log]:
            for done, name in enumerate(runs):
                show(done, len(runs))
                yield Log(name, results.log(name).batches())

        write_logs(logs(), format_name, out)
    note(f"Wrote {f'the log of {runs[0]}' if len(runs) == 1 else f'the logs of {len(runs):,} runs'} to {out}.")
