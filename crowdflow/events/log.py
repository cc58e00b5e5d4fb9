"""The event log while a run goes on.

It is packed: one fixed-width record an event, but one record for a whole batch of answers or labels,
whose tasks lie in columns of their own. `events.rows` unpacks it.
"""

import hashlib
import struct

import numpy as np
from numpy.typing import NDArray

from crowdflow.base.arrays import Floats, Ints
from crowdflow.events.schema import Event

NULL = -1
RECORD = np.dtype(
    [
        ("time", "<f8"),
        ("worker", "<i4"),
        ("assignment", "<i4"),
        ("round", "<i4"),
        ("tasks", "<i4"),  # how many entries of the task columns are this record's
        ("event", "i1"),
        ("reason", "i1"),
    ]
)
_pack = struct.Struct("<diiiibb").pack
_ANSWER, _SUBMITTED = int(Event.answer), int(Event.assignment_submitted)
_SLICE = 1 << 18  # rows at a time, a few MB


class EventLog:
    def __init__(self) -> None:
        self._records = bytearray()
        self._task, self._label, self._value = bytearray(), bytearray(), bytearray()

    def add(
        self,
        time: float,
        event: Event,
        worker: int = NULL,
        assignment: int = NULL,
        round: int = NULL,
        reason: int = NULL,
    ) -> None:
        self._records += _pack(time, worker, assignment, round, 0, event, reason)

    def add_submission(
        self, time: float, worker: int, assignment: int, round: int, tasks: Ints, labels: Ints, seconds: Floats
    ) -> None:
        """The answers, and the `assignment_submitted` after them. `tasks` are int32, `labels` int8, `seconds` float."""
        self._records += _pack(time, worker, assignment, round, len(tasks), _ANSWER, NULL)
        self._records += _pack(time, worker, assignment, round, 0, _SUBMITTED, NULL)
        self._task.extend(tasks)
        self._label.extend(labels)
        self._value.extend(seconds)

    def add_labels(self, time: float, round: int, tasks: Ints, labels: Ints, confidence: Floats) -> None:
        for first in range(0, len(tasks), _SLICE):  # no record so long that it could not be unpacked at once
            self._records += _pack(time, NULL, NULL, round, min(len(tasks) - first, _SLICE), Event.task_labelled, NULL)
        self._task += tasks.astype(np.int32).tobytes()
        self._label += labels.astype(np.int8).tobytes()
        self._value += confidence.astype(np.float64).tobytes()

    def records(self) -> NDArray[np.void]:
        return np.frombuffer(self._records, RECORD)

    def task_columns(self) -> tuple[Ints, Ints, Floats]:
        """Task, label, and the seconds of an answer or the confidence of a label."""
        return np.frombuffer(self._task, np.int32), np.frombuffer(self._label, np.int8), np.frombuffer(self._value)

    def final_labels(self) -> tuple[Ints, Ints, Floats]:
        """The task, label and confidence of each `task_labelled` event."""
        records = self.records()
        chosen = np.repeat(records["event"] == Event.task_labelled, records["tasks"])
        task, label, confidence = self.task_columns()
        return task[chosen], label[chosen], confidence[chosen]

    def fingerprint(self) -> str:
        """A hash of the content. Floats enter in single precision, since processors differ in the last digit."""
        digest, records = hashlib.sha256(), self.records()
        for column in (*(records[name] for name in RECORD.names or ()), *self.task_columns()):
            kind = np.dtype("<f4") if column.dtype.kind == "f" else column.dtype
            for first in range(0, len(column), _SLICE):
                digest.update(np.ascontiguousarray(column[first : first + _SLICE], kind).data)
        return digest.hexdigest()[:16]
