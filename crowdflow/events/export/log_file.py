"""The logs in a Parquet file of their own, such as a live job leaves."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from crowdflow.base.decoding import cannot_read
from crowdflow.base.errors import InputError
from crowdflow.events.rows import parquet_batches
from crowdflow.events.schema import SCHEMA

LOG_FILE = "events.parquet"  # in the folder of a live job


def runs_in(path: Path) -> list[str]:
    """Their ids, in the file's order."""
    try:
        with pq.ParquetFile(path) as file:
            is_a_log = file.schema_arrow.equals(SCHEMA)
            runs = file.read(["run"], use_threads=False)["run"].drop_null().unique() if is_a_log else None
    except OSError as error:
        raise cannot_read(path, error) from None
    except pa.ArrowException:
        runs = None
    if runs is None:
        raise InputError(f"{path}: is no event log in Parquet. Give a results folder, or the {LOG_FILE} of a live job.")
    return list(runs.to_pylist())


def batches_of(path: Path, run: str) -> Iterator[pa.RecordBatch]:
    return (batch.filter(pc.equal(batch["run"], run)) for batch in parquet_batches(path))
