"""Telling the rows that are answers from those that are not, and saying which were left out."""

import numpy as np

from crowdflow.base.arrays import Bools
from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.cells import Cells
from crowdflow.importers.layouts import Status
from crowdflow.importers.tables import Table

_TOTALS = ("total", "totals", "total:", "grand total", "sum")


def rows_of_one_run(table: Table, wanted: str, event: Cells, run: Cells | None = None) -> Bools:
    """The rows of an event log that hold the wanted event."""
    rows = event.among([wanted])
    if run and len(runs := run.trimmed().rows(rows).texts()) > 1:
        raise InputError(
            f"{table.path}: holds {len(runs):,} runs ({quoted(runs, 3)}), and each is a job of its own. "
            "Export one of them with --run."
        )
    return rows


class Rows:
    """Which rows of a table are still in use."""

    def __init__(self, table: Table, kept: Bools) -> None:
        self._table, self.kept = table, kept

    def skip(self, rows: Bools, cause: str) -> None:
        if count := np.count_nonzero(rows := rows & self.kept):
            self.kept = self.kept & ~rows
            tally = "1 such row was" if count == 1 else f"{count:,} such rows were"
            warn(f"{self._table.place(int(rows.argmax()))}: {cause}. {tally} skipped.")

    def skip_repeated_headers(self, ids: dict[int, Cells]) -> None:
        """Files that were joined end to end bring their headers along."""
        names = [name.lower() for name in self._table.header.names]
        headers = np.logical_and.reduce([cells.among(filter(None, names)) for cells in ids.values()]) & self.kept
        if not headers.any():
            return
        same = np.logical_and.reduce([cells.among([names[column]]) for column, cells in ids.items()])
        if (moved := headers & ~same).any():
            raise InputError(
                f"{self._table.place(int(moved.argmax()))}: is a second header, with its columns in another order. "
                "Join the files by column name."
            )
        self.skip(headers, "repeats the header")

    def skip_total(self, first_column: Cells) -> None:
        totals = first_column.among(_TOTALS) & self.kept
        if np.count_nonzero(totals) == 1 and not self.kept[totals.argmax() + 1 :].any():
            self.skip(totals, "is a row of totals")

    def skip_refused(self, status: Status, cells: Cells) -> None:
        if status.cause:
            self.skip(cells.among(status.refused), f"is {status.cause}")
        else:
            for word in status.refused:
                self.skip(cells.among([word]), f"is {word}")

    def doubt_unknown(self, status: Status, cells: Cells) -> None:
        if (unknown := self.kept & ~cells.among([*status.accepted, ""])).any():
            row = int(unknown.argmax())
            warn(
                f"{self._table.place(row)}: {status.column} is {quoted([cells.at(row)])}, which is not one of "
                f"{quoted(status.accepted[:1] + status.refused[:1])} or their like. "
                f"Such rows count as answers: {np.count_nonzero(unknown):,}."
            )
