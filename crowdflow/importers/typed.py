"""Tables whose cells have types: Parquet, xlsx and JSON. They are read as the text that a CSV file would hold."""

import json
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.cells import trim
from crowdflow.importers.headers import Header
from crowdflow.importers.sources import Source
from crowdflow.importers.tables import HEAD_ROWS, TEXT, Table, gather, header_rank
from crowdflow.importers.text import TextTable

KEY_ROWS = 1000  # how many JSON records are searched for the names of the columns


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, bool | list | dict):
        return json.dumps(value, default=str)
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


class ParquetTable(Table):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with self._open() as file:
            self._names = file.schema_arrow.names
        self.header = Header(self._names)

    def read(self, columns: Sequence[int]) -> list[pa.ChunkedArray]:
        chunks: dict[str, list[pa.Array]] = {self._names[column]: [] for column in columns}
        with self._open() as file:
            for batch in file.iter_batches(1 << 19, columns=list(chunks), use_threads=False):
                for name, chunk in chunks.items():
                    chunk.append(_column_as_text(batch[name]))
        return [pa.chunked_array(chunks[self._names[column]], TEXT) for column in columns]

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        with self.source.open() as stream:
            try:
                yield pq.ParquetFile(stream, pre_buffer=False)
            except pa.ArrowException as error:
                raise self.source.damaged(error) from error


def _column_as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType):
        column = pa.array(map(as_text, column.to_pylist()), pa.string())
    elif pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
        if pc.all(pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**63))).as_py():
            column = column.cast(pa.int64(), safe=False)  # whole numbers that stood beside empty cells
    return column.cast(pa.string()).fill_null("").dictionary_encode()


class WorkbookTable(Table):
    """The sheet that looks most like the table wanted."""

    def __init__(self, source: Source, known: Collection[str]) -> None:
        super().__init__(source)
        with self._open() as book:
            heads = {sheet.title: list(islice(_sheet_rows(sheet), HEAD_ROWS)) for sheet in book.worksheets}
        ranks = {(name, n): header_rank(row, known) for name, head in heads.items() for n, row in enumerate(head)}
        best = max(ranks.values(), default=(0, 0))
        if best == (0, 0):
            raise self.is_empty()
        self._sheet, self._above = next(place for place, rank in ranks.items() if rank == best)
        self.header = Header(heads[self._sheet][self._above])
        if others := {name: None for (name, _), rank in ranks.items() if rank == best and name != self._sheet}:
            warn(f'{self.path}: read the sheet "{self._sheet}" alone. To use {quoted(others)} too, join the sheets.')

    def read(self, columns: Sequence[int]) -> list[pa.ChunkedArray]:
        with self._open() as book:
            return gather(islice(_sheet_rows(book[self._sheet]), self._above + 1, None), columns)

    def place(self, row: int) -> str:
        return super().place(self._above + 1 + row)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        from openpyxl import load_workbook  # slow to import, and seldom needed

        with self.source.open() as stream, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which do not matter here
            try:
                with closing(load_workbook(stream, read_only=True, data_only=True)) as book:
                    yield book
            except (KeyError, ValueError, TypeError, SyntaxError) as error:
                raise self.source.damaged(error) from error


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some tools write a wrong size, which would cut the table short
    return ([as_text(value) for value in row] for row in sheet.iter_rows(values_only=True))


class JsonTable(TextTable):
    """An object a line, or one list of objects."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._decoder = json.JSONDecoder(parse_int=str, parse_float=str)  # numbers keep their spelling
        self._keys = list({key: None for record in islice(self._records(), KEY_ROWS) for key in record})
        if not self._keys:
            raise self.is_empty()
        self.header = Header(self._keys)

    def read(self, columns: Sequence[int]) -> list[pa.ChunkedArray]:
        keys = [self._keys[column] for column in columns]
        try:
            return gather(([as_text(row.get(key)) for key in keys] for row in self._records()), range(len(keys)))
        except UnicodeError as error:  # half of an escaped surrogate pair
            raise self.source.damaged(error) from error

    def _records(self) -> Iterator[dict[str, Any]]:
        with self.text() as text:
            for number, line in enumerate(text, 1):
                if not (start := trim(line)):
                    continue
                records = self._parse(line + text.read(), number) if start[0] == "[" else [self._parse(start, number)]
                for record in records:
                    if not isinstance(record, dict):
                        raise InputError(f"{self.path}, line {number}: each row must be a JSON object.")
                    yield record

    def _parse(self, text: str, line: int) -> Any:
        try:
            return self._decoder.decode(text)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{self.path}, line {line + error.lineno - 1}: is not JSON ({error.msg}). "
                "Give one object a line, or one list of objects."
            ) from None
        except RecursionError as error:
            raise self.source.damaged(error) from None
