"""Reading the times at which workers arrive."""

from pathlib import Path

import numpy as np

from crowdflow.base.arrays import Floats
from crowdflow.base.errors import InputError, quoted
from crowdflow.importers.cells import Cells
from crowdflow.importers.clocks import parse_moments
from crowdflow.importers.layouts import LOG, layout_of, named_column
from crowdflow.importers.opening import open_table
from crowdflow.importers.rows import rows_of_one_run
from crowdflow.importers.tables import Table


def read_arrival_times(path: str | Path) -> Floats:
    """Sorted seconds, from a `time` column of seconds (as they are) or timestamps (from the first).

    Of an event log, only the arrivals count.
    """
    return _arrival_times(open_table(path, ["time"]))


def logged_arrivals(path: str | Path) -> Floats | None:
    """An event log also knows of the workers who got no work. Other files give None."""
    table = open_table(path, ["time", "event", "worker", "task"])
    if layout_of(table.header) is not LOG or not table.header.matches("time"):
        return None
    [event] = table.cells(table.header.matches("event")[:1]).values()
    return _arrival_times(table) if event.among(["worker_arrived"]).any() else None


def _arrival_times(table: Table) -> Floats:
    log_columns = table.header.all_of(["event", "run"]) if layout_of(table.header) is LOG else []
    text, *log = table.read([named_column(table, "time", "arrival times"), *log_columns])
    times = parse_moments(text, str(table.path))
    if (wrong := times.unreadable | (times.seconds < 0)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.place(row)}: {quoted([text[row].as_py()])} is not a time like the others. Give seconds "
            "from 0 up, such as 12.5, or timestamps, such as 2026-03-04T09:17:00Z, throughout."
        )
    arriving = ~np.isnan(times.seconds)
    if log:
        arriving &= rows_of_one_run(table, "worker_arrived", *map(Cells.of, log))
    if not arriving.any():
        raise InputError(f"{table.path}: has a header, but no times. Give a row for each arrival.")
    seconds = np.sort(times.seconds[arriving])
    return np.round(seconds - seconds[0], 6) if times.are_dates else seconds
