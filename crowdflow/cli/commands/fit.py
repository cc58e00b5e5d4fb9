"""crowdflow fit"""

import math
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowdflow.base.writing import refuse_to_overwrite, write_file
from crowdflow.cli.answer_options import reads_answers, refuse_same_file
from crowdflow.cli.console import note, print_table
from crowdflow.cli.options import Force
from crowdflow.importers.job_files import JobFiles

if TYPE_CHECKING:
    from crowdflow.fit.fitting import Fit

EXAMPLE = "crowdflow fit pilot.csv --out pilot.toml"


@reads_answers
def fit(
    files: JobFiles,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="SCENARIO", help="Write the scenario here, not to standard output.")
    ] = None,
    force: Force = False,
) -> None:
    """Write a scenario that imitates a real job."""
    from crowdflow.fit.fitting import fit_scenario

    refuse_same_file(out, *files.paths)
    if out:
        refuse_to_overwrite(out, force)
    fitted = fit_scenario(files.paths[0], (out or files.paths[0]).stem, files.task, files.worker, files.label)
    if out:
        write_file(out, fitted.text)
    else:
        sys.stdout.write(fitted.text)
    with redirect_stdout(sys.stdout if out else sys.stderr):  # never into the scenario
        _print_likeness(fitted)
        print("\nNot estimated:", *(f"- {item}" for item in fitted.unknown), sep="\n")
    if out:
        note(f"Wrote {out}. Next: crowdflow run {out}")


def _print_likeness(fitted: "Fit") -> None:
    import numpy as np

    from crowdflow.fit.likeness import simulated_figures
    from crowdflow.priors.units import describe_duration

    spellings: dict[str, Callable[[float], str]] = {
        "agreement between workers": "{:.1%}".format,
        "duration": describe_duration,
        "share of work by the busiest tenth": "{:.1%}".format,
        "workers": "{:,.0f}".format,
        "median answer time": describe_duration,
    }
    runs, rows = simulated_figures(fitted.scenario), []
    for (name, spell), real, values in zip(spellings.items(), fitted.real, runs.T, strict=True):
        figures = (real, np.median(values), values.min(), values.max())
        real_text, middle, low, high = ("unknown" if math.isnan(figure) else spell(figure) for figure in figures)
        rows.append([name, real_text, *(("", "") if math.isnan(real) else (middle, f"{low} to {high}"))])
    shown = 4 if len(runs) > 1 else 3
    print_table(["", "real", "simulated", f"range of {len(runs)} runs"][:shown], [row[:shown] for row in rows])
