"""Opening a table of any kind."""

import re
from collections.abc import Iterable

from crowdflow.base.decoding import marked_encoding
from crowdflow.base.errors import InputError
from crowdflow.importers.files.delimited import DelimitedTable
from crowdflow.importers.files.header_row import ExpectedNames
from crowdflow.importers.files.json_file import BETWEEN_VALUES, JsonTable
from crowdflow.importers.files.parquet import ParquetTable
from crowdflow.importers.files.source import Source
from crowdflow.importers.files.table import Table
from crowdflow.importers.files.xlsx import WorkbookTable

_JSON_START = re.compile(rf'{BETWEEN_VALUES}((\[\s*)?\{{\s*["}}]|\[\s*(\[|\]\s*$))')
_FOR_OTHER_TOOLS = re.compile(r'(?i)[\s\ufeff]*(<(\?xml|!doctype|html)\b|\{"events":\[\s*\{"id":"[^"]*/event-0")')


def open_table(source: Source, names: Iterable[str], no_header: bool = False, encoding: str | None = None) -> Table:
    """The header is the row that holds the most of these column names or patterns."""
    expected = ExpectedNames(names)
    if source.kind == "parquet":
        return ParquetTable(source, no_header)
    if source.kind == "xlsx":
        return WorkbookTable(source, expected, no_header)
    start = source.start.decode(marked_encoding(source.start) or "utf-8", "replace")
    if _FOR_OTHER_TOOLS.match(start):
        raise InputError(
            f"{source.path}: is XML, HTML or an OCEL log. Give CSV, TSV, JSON, Parquet or xlsx: "
            "crowdflow export writes those with --format csv, jsonl, parquet or answers."
        )
    if _JSON_START.match(start):
        return JsonTable(source, expected, encoding)
    return DelimitedTable(source, expected, no_header, encoding)
