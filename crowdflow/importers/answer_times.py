"""When each answer was started and submitted, and the work that it took."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from crowdflow.base.arrays import Bools, Floats
from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.cells import Cells
from crowdflow.importers.clocks import parse_moments, parse_times
from crowdflow.importers.layouts import LOG, ZOONIVERSE, layout_of
from crowdflow.importers.tables import TEXT, Table

_LATEST = 9e9  # seconds from 1970; pandas can hold no later time


def answer_times(table: Table, kept: Bools) -> dict[str, pd.Series]:
    """`started`, `submitted` and `seconds` of the kept rows, as far as the file tells them.

    Labels do not need times, so a time that cannot be read costs a warning and no answer.
    """
    header, layout = table.header, layout_of(table.header)
    names = {"started": layout.started, "submitted": layout.submitted, "seconds": layout.seconds}
    columns = {role: column for role in names if (column := header.first_of(names[role])) is not None}
    times: dict[str, Floats] = {}
    chunked = table.read(list(columns.values())) if columns else []
    for role, column in columns.items():
        seconds = _read_column(table, column, chunked.pop(0), kept, layout.month_first, role == "seconds")
        if not np.isnan(seconds[kept]).all():
            times[role] = seconds
    if layout is ZOONIVERSE and (metadata := header.first_of(["metadata"])) is not None:
        with suppress(InputError):
            times["seconds"] = _time_on_page(*table.read([metadata]))
    if layout is LOG and "submitted" in times and header.matches("assignment"):
        times["started"] = _assignment_starts(table, times["submitted"])
    elif "seconds" in times and "submitted" in times:
        times.setdefault("started", times["submitted"] - times["seconds"])
    elif "seconds" in times and "started" in times:
        times["submitted"] = times["started"] + times["seconds"]
    found = {role: times.pop(role)[kept] for role in names if role in times}
    return {
        role: pd.Series(seconds, copy=False) if role == "seconds" else _as_timestamps(seconds)
        for role, seconds in found.items()
        if not np.isnan(seconds).all()
    }


def _read_column(
    table: Table, column: int, text: pa.ChunkedArray, kept: Bools, month_first: bool, is_duration: bool
) -> Floats:
    name = table.header.names[column]
    try:
        times = (parse_times if is_duration else parse_moments)(text, f"{table.path}, {name}", month_first)
    except InputError as error:
        warn(f"{error} These times were left out.")
        return np.full(len(kept), np.nan)
    wrong = times.unreadable | (times.seconds < 0) | (times.seconds > (_LATEST, 1e8)[is_duration])
    times.seconds[wrong] = np.nan
    if count := np.count_nonzero(wrong := wrong & kept):
        row, example = int(wrong.argmax()), "11.5" if is_duration else "2026-03-04T09:17:00Z"
        warn(
            f"{table.place(row)}: {name} is {quoted([text[row].as_py()])}, which is not a time such as {example}. "
            f"Such times were left out, and their answers kept: {count:,}."
        )
    return times.seconds


def _time_on_page(metadata: pa.ChunkedArray) -> Floats:
    """Zooniverse notes these two by the volunteer's own clock, so only their difference can be trusted."""
    text = metadata.cast(pa.string())
    ends = []
    for key in ("started_at", "finished_at"):
        found = pc.struct_field(pc.extract_regex(text, rf'"{key}"\s*:\s*"(?P<time>[^"]*)"'), "time")
        ends.append(parse_times(found.fill_null("").cast(TEXT), key).seconds)
    return np.where(ends[1] >= ends[0], ends[1] - ends[0], np.nan)


def _assignment_starts(table: Table, time: Floats) -> Floats:
    event, assignment = (Cells.of(column) for column in table.read(table.header.all_of(["event", "assignment"])[:2]))
    starts, starting = np.full(len(assignment.spellings), np.nan), event.among(["assignment_started"])
    starts[assignment.codes[starting]] = time[starting]
    return starts[assignment.codes]


def _as_timestamps(seconds: Floats) -> pd.Series:
    return pd.Series(pd.DatetimeIndex(np.round(seconds * 1e6).astype("datetime64[us]"), tz="UTC"), copy=False)
