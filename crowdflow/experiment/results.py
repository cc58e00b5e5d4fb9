"""The results of a scenario, fresh or from a folder."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from crowdflow.analysis.measures import MEASURES
from crowdflow.analysis.summary import summarise
from crowdflow.base.errors import InputError
from crowdflow.base.spreadsheets import to_csv
from crowdflow.base.writing import write_file
from crowdflow.experiment.runs.one_run import Run, SimulatedRun, StoredRun
from crowdflow.experiment.runs.specs import run_specs
from crowdflow.experiment.store.folder import MANIFEST, RUNS, SCENARIO, SUMMARY, log_paths
from crowdflow.experiment.store.manifest import read_manifest
from crowdflow.experiment.store.run_table import RunTable
from crowdflow.scenario.advice import advice_on
from crowdflow.scenario.loading import load_stored
from crowdflow.scenario.model import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EARLY_STOPS = {
    "stalled": "stalled: no answers were coming in",
    "no_more_workers": "ran out of workers",
    "no_more_answers": "ran out of recorded answers",
}


class Results:
    """`runs` has a row a run, and `summary` a row a policy and sweep point. `folder` is None if nothing was saved."""

    def __init__(self, scenario: Scenario, runs: pd.DataFrame, folder: Path | None) -> None:
        self.scenario, self.runs, self.folder = scenario, runs, folder
        self.summary = summarise(runs, list(scenario.sweep), scenario.baseline())

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of these results should know."""
        return [*advice_on(self.scenario), *run_warnings(self)]

    def log(self, run: str) -> Run:
        """The run with this id: read from the folder if its log was kept, else made again from its seed."""
        rows = self.runs[self.runs["run"] == run]
        if rows.empty:
            example = ", ".join(self.runs["run"].head(2))
            raise InputError(f"there is no run {run!r}. The run column of runs.csv has the ids, such as {example}.")
        row: dict[Any, Any] = rows.to_dict("records")[0]
        if row["status"] != "ok":
            raise InputError(f"the run {run} failed, so it has no log: {row['failure']}")
        paths = log_paths(self.folder, run) if self.folder else {}
        if paths and all(path.exists() for path in paths.values()):
            return StoredRun(run, {name: row[name] for name in (*MEASURES, "stop_reason", "log_hash")}, **paths)
        again = SimulatedRun(next(spec for spec in run_specs(self.scenario) if spec.id == run))
        if again.measures["log_hash"] != row["log_hash"]:
            versions = read_manifest(self.folder / MANIFEST)["versions"] if self.folder else {}
            made_by = ", ".join(f"{name} {version}" for name, version in versions.items()) or "other code"
            raise InputError(
                f"the log of {run} was not kept, and making it again gives another log than log_hash records. "
                f"It was made with {made_by}. Use those versions, the same plugins and input files, "
                "and the same kind of processor: others round differently."
            )
        return again

    def figures(self) -> "dict[str, Figure]":
        """The report's figures, by name."""
        from crowdflow.experiment.report.reporting import figures

        return figures(self)

    def save_report(self) -> None:
        """Write summary.csv, the figures and report.html into the folder."""
        from crowdflow.experiment.report.reporting import write_report

        if self.folder is None:
            raise InputError("these results have no folder. Give run() an `out`.")
        write_file(self.folder / SUMMARY, to_csv(self.summary))
        write_report(self)

    def _brief(self) -> pd.DataFrame:
        shown = ["runs", "answers", "error", "error_low", "error_high", "error_vs_fixed", "duration_s", "cost"]
        marks = ["oracle"] if self.summary["oracle"].any() else []
        return self.summary[["policy", *marks, *self.scenario.sweep, *shown]]

    def __repr__(self) -> str:
        return self._brief().to_string(index=False, max_rows=60, na_rep="", float_format=_figure)

    def _repr_html_(self) -> str:
        return self._brief().to_html(index=False, max_rows=60, na_rep="", float_format=_figure)


def _figure(value: float) -> str:
    return f"{value:,.6g}"


def run_warnings(results: Results) -> list[str]:
    runs, wanted = results.runs, results.scenario.run_count()
    found = [
        f'{count} of the runs of "{policy}" {what}.'
        for reason, what in EARLY_STOPS.items()
        for policy, count in runs.loc[runs["stop_reason"] == reason, "policy"].value_counts(sort=False).items()
    ]
    if len(runs) < wanted:
        found.append(f"only {len(runs):,} of {wanted:,} runs are done. The command that began them finishes them.")
    return found


def load_results(folder: str | Path, *, plugins: Iterable[str | Path] = ()) -> Results:
    """Open a results folder. `plugins` are needed only to make a plugin policy's log again."""
    folder = Path(folder)
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: is no results folder: it has no {MANIFEST}. Give the --out of a run.")
    read_manifest(folder / MANIFEST)
    scenario = load_stored(folder / SCENARIO, plugins)
    table = RunTable(scenario)
    table.read(folder / RUNS)
    return Results(scenario, table.frame(), folder)
