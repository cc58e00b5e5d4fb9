"""runs.csv. Rows are appended as runs finish, so a killed sweep loses none, and put in order at the end."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from crowdflow.analysis.measures import MEASURES
from crowdflow.base.decoding import cannot_read, decode
from crowdflow.base.errors import InputError
from crowdflow.base.spreadsheets import guard, unguard
from crowdflow.experiment.runs.specs import cell, id_stem
from crowdflow.scenario.model import Scenario

COUNTS = ("answers", "workers", "turned_away")
WORDS = ("stop_reason", "status", "failure", "log_hash")
RESULT_COLUMNS = (*MEASURES, *WORDS)


class RunTable:
    def __init__(self, scenario: Scenario) -> None:
        self.columns = ["run", "policy", "replication", *scenario.sweep, *RESULT_COLUMNS, "oracle"]
        self._replications = scenario.replications
        self._stems = {
            id_stem(policy, point.values): (policy.name, [*map(cell, point.values.values())], policy.sees_hidden_truth)
            for point in scenario.points()
            for policy in point.scenario.policies
        }
        self._results: dict[str, tuple[Any, ...]] = {}

    def __len__(self) -> int:
        return len(self._results)

    def __contains__(self, run: object) -> bool:
        return run in self._results

    def add(self, run: str, row: Mapping[str, Any]) -> None:
        self._results[run] = tuple(row.get(name) for name in RESULT_COLUMNS)

    def clear(self) -> None:
        self._results.clear()

    def has_runs_of(self, policy: str) -> bool:
        return any(self._row(run)[1] == policy for run in self._results)

    def forget_failures(self) -> None:
        status = RESULT_COLUMNS.index("status")
        self._results = {run: row for run, row in self._results.items() if row[status] == "ok"}

    def line(self, run: str) -> str:
        return _csv_line(self._row(run))

    def lines(self) -> Iterator[str]:
        yield _csv_line(self.columns)
        yield from map(self.line, self._in_order())

    def frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(map(self._row, self._in_order()), columns=self.columns)
        floats = [name for name in MEASURES if name not in COUNTS or frame[name].isna().any()]
        return frame.astype(dict.fromkeys(floats, float) | {"oracle": bool})

    def read(self, path: Path) -> None:
        """Take in the rows of a file. A last line that a crash cut short is left out."""
        try:
            text = decode(path.read_bytes(), path)
        except FileNotFoundError:
            return
        except OSError as error:
            raise cannot_read(path, error) from None
        if not text.rstrip().lower().endswith((",true", ",false")):
            text = text[: text.rfind("\n") + 1]
        rows = csv.DictReader(io.StringIO(text, newline=""))
        try:
            for row in rows:
                if any(row.values()):
                    self.add(unguard(row["run"]), {name: _parse(name, row[name]) for name in RESULT_COLUMNS})
        except (KeyError, ValueError, TypeError, csv.Error) as error:
            raise InputError(
                f"{path}, line {rows.line_num}: is not as Crowdflow wrote it ({error!r}). "
                "Restore the file, or run again with --force."
            ) from None
        self._results = {run: self._results[run] for run in self._in_order()}

    def _in_order(self) -> Iterator[str]:
        runs = (f"{stem}_r{replication}" for stem in self._stems for replication in range(self._replications))
        return (run for run in runs if run in self._results)

    def _row(self, run: str) -> list[Any]:
        stem, _, replication = run.rpartition("_r")
        policy, values, oracle = self._stems[stem]
        return [run, policy, int(replication), *values, *self._results[run], oracle]


def _parse(name: str, text: str) -> Any:
    if name == "status" and text not in ("ok", "failed"):
        raise ValueError(f"the status is {text!r}")
    if text == "":
        return None
    return unguard(text) if name in WORDS else int(text) if name in COUNTS else float(text)


def _csv_line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    shown = (guard(c) if isinstance(c, str) else None if isinstance(c, float) and math.isnan(c) else c for c in cells)
    csv.writer(line, lineterminator="\n").writerow(shown)
    return line.getvalue()
