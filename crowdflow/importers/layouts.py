"""Where each platform's export keeps what. A new platform is one entry of `LAYOUTS`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.headers import Header, name_key
from crowdflow.importers.tables import Table

Names = tuple[str, ...]
TASK_NAMES = ("task", "task_id", "item", "item_id", "question_id", "question")
WORKER_NAMES = ("worker", "worker_id", "annotator", "annotator_id")
LABEL_NAMES = ("label", "answer")
_TRUE, _FALSE = ("true", "t", "1", "1.0", "yes"), ("false", "f", "0", "0.0", "no")


@dataclass(frozen=True)
class Status:
    """A column that says whether a row is an answer."""

    column: str
    refused: Names
    accepted: Names
    cause: str | None = None  # the status itself, by default


@dataclass(frozen=True)
class Layout:
    """A column that a file lacks is sought under the plain layout's names."""

    marks: Names = ()  # any one of these columns gives the layout away
    task: Names = ()
    worker: Names = ()
    labels: Callable[[Header], list[int]] = lambda header: []
    inputs: str | None = None  # the prefix of the columns that show a task, which can stand in for its id
    own: Names | None = None  # the platform's other columns, where answers and inputs are mixed among the rest
    started: Names = ("started", "started_at")
    submitted: Names = ("submitted", "submitted_at", "created_at", "timestamp", "time")
    seconds: Names = ("seconds",)
    month_first: bool = False
    status: Status | None = None


def _gold_twins(header: Header) -> list[int]:
    keys = [name_key(name) for name in header.names]
    return [place for place, key in enumerate(keys) if key and f"{key}gold" in keys]


PLAIN = Layout()
LOG = Layout(task=("task",), worker=("worker",), labels=lambda header: header.matches("label"))
MECHANICAL_TURK = Layout(
    marks=("HITId", "AssignmentStatus"),
    task=("HITId",),
    worker=("WorkerId",),
    labels=lambda header: header.starting("Answer"),
    inputs="Input",
    started=("AcceptTime",),
    submitted=("SubmitTime",),
    seconds=("WorkTimeInSeconds",),
    status=Status("AssignmentStatus", ("rejected",), ("approved", "submitted")),
)
APPEN = Layout(
    marks=("_unit_id", "_tainted"),
    task=("_unit_id",),
    worker=("_worker_id",),
    labels=_gold_twins,
    own=("_id", "_golden", "_missed", "_channel", "_trust", "_country", "_region", "_city", "_ip"),
    started=("_started_at",),
    submitted=("_created_at",),
    month_first=True,
    status=Status("_tainted", _TRUE, _FALSE, "tainted"),
)
TOLOKA = Layout(
    marks=("ASSIGNMENT:task_id", "ASSIGNMENT:worker_id"),
    task=("ASSIGNMENT:task_id",),
    worker=("ASSIGNMENT:worker_id",),
    labels=lambda header: header.starting("OUTPUT"),
    inputs="INPUT",
    started=("ASSIGNMENT:started",),
    submitted=("ASSIGNMENT:submitted",),
    status=Status("ASSIGNMENT:status", ("rejected", "expired", "skipped"), ("approved", "accepted", "submitted")),
)
ZOONIVERSE = Layout(
    marks=("subject_ids", "classification_id"),
    task=("subject_ids",),
    worker=("user_name",),
    labels=lambda header: header.matches("annotations"),
)
LABEL_STUDIO = Layout(
    marks=("lead_time",),
    task=("id",),
    worker=("annotator",),
    labels=lambda header: header.matches("choice"),
    own=("annotation_id", "updated_at", "agreement"),
    started=(),
    submitted=("created_at",),
    seconds=("lead_time",),
    status=Status("was_cancelled", _TRUE, _FALSE, "cancelled"),
)
LAYOUTS = (TOLOKA, MECHANICAL_TURK, APPEN, ZOONIVERSE, LABEL_STUDIO)
KNOWN_NAMES = (
    *TASK_NAMES,
    *WORKER_NAMES,
    *LABEL_NAMES,
    *(name for layout in LAYOUTS for name in (*layout.marks, *layout.task, *layout.worker)),
)


def layout_of(header: Header) -> Layout:
    if header.matches("event") and header.all_of(["assignment", "run"]) and header.matches("task"):
        return LOG
    is_plain = all(header.matches(name) for name in ("task", "worker", "label"))
    for layout in LAYOUTS:
        if header.all_of(layout.marks) and is_plain:  # a platform's table, reshaped by its user
            return replace(PLAIN, status=layout.status)
        if header.all_of(layout.marks):
            return layout
    # An `id` beside a task column only numbers the rows. Label Studio's tasks often show a `question`, though.
    tasks = set(header.all_of(TASK_NAMES)) - set(header.matches("question") if header.matches("annotation_id") else [])
    return LABEL_STUDIO if header.matches("id") and header.matches("annotator") and not tasks else PLAIN


def named_column(table: Table, name: str, role: str) -> int:
    found = table.header.matches(name)
    if not found:
        raise InputError(f'{table.path}: has no column "{name}" to take the {role} from. It has {table.header}.')
    if len(found) > 1:
        raise InputError(f'{table.path}: has {len(found)} columns named "{name}". Rename all but one.')
    return found[0]


def id_column(table: Table, role: str, own: Names, plain: Names, inputs: str | None = None) -> int:
    """The task's or the worker's column, where the user has named none."""
    header = table.header
    if header.all_of(own):
        return named_column(table, own[0], role)
    found = header.all_of(plain) or (header.starting(inputs) if inputs else [])
    if not found:
        raise InputError(
            f"{table.path}: has no {role} column among {header}. "
            f'Name it with --{role}, or put "{role}" above it in a header row.'
        )
    first, *others = (header.names[place] for place in found)
    if others and not re.fullmatch(f"{role}(id)?", name_key(first)):
        raise InputError(f"{table.path}: the {role} could be {quoted([first, *others])}. Choose one with --{role}.")
    column = named_column(table, first, role)
    if others:
        warn(f'{table.path}: took the {role} from "{first}". If it is in {quoted(others)}, say so with --{role}.')
    return column
