"""What a column may be, to judge by its name and its cells. The thresholds only choose what to suggest or doubt."""

import re

import numpy as np

from crowdflow.base.arrays import Bools
from crowdflow.importers.files.cells import Cells
from crowdflow.importers.files.header import name_key
from crowdflow.importers.files.table import Table

MOST_CLASSES = 100  # as in a scenario
_USUAL = {
    "task": "(instance|example|sample|unit|doc|document|text|sentence|comment|tweet|post|rev|image|img|subject|object"
    "|pair|case|record|stimulus|q|u)?(id|idx|index|no|number|name)?|filename|file|url|row|key",
    "worker": "(rater|user|coder|judge|labell?er|reviewer|participant|contributor|assessor|grader|turker|observer"
    "|annotator|worker)s?(ids?|names?)?|list",
    "label": "(annotator|worker)?(annotation|rating|response|judge?ment|vote|choice|class|category|score|verdict"
    "|decision|grade|label|answer)s?",
}
_NO_LABEL = re.compile(
    r"(?i)time|date|second|duration|elapsed|started|submitted|created|updated|confiden|certain|trust|weight|comment"
    r"|note|batch|order|round|wave|session|status|position|assignment|correct$"
)
_SUMMARY = re.compile(
    r"(?i)majority|consensus|gold|truth|true|final|agree|adjudicat|aggregat|kappa|(^|[\W_])"
    r"(mean|avg|average|median|mode|sum|total|count|n|num|std|sd|split)($|[\W_])"
)


def is_usual_name(name: str, role: str) -> bool:
    """Not a name that we ask for, but one that many projects use."""
    return bool(name_key(name) and re.fullmatch(_USUAL[role], name_key(name)))


def is_named_like_an_id(name: str) -> bool:
    return bool(re.search(r"(?i:(^|[\W_])(id|idx|index)$|^id[\W_])|[a-z]I[dD]$", name))


def is_named_like_a_summary(name: str) -> bool:
    return bool(_SUMMARY.search(name))


def values_of(cells: Cells) -> list[str]:
    return [text for text in cells.trimmed().texts() if text]


def is_unique(cells: Cells) -> bool:
    """Every row has a value of its own."""
    return len(cells.trimmed().spellings) == len(cells) and not cells.empty().any()


def pairs_are_unique(tasks: Cells, workers: Cells, share: float = 0.9) -> bool:
    """All but a few: a real worker now and then answers a task twice."""
    pairs = tasks.codes.astype(np.int64) * len(workers.spellings) + workers.codes
    return len(np.unique(pairs)) >= share * len(pairs)


def may_be_tasks(name: str, cells: Cells, workers: Cells) -> bool:
    return not _NO_LABEL.search(name.lower().replace("comment", "")) and pairs_are_unique(cells, workers)


def may_be_labels(name: str, cells: Cells, tasks: Cells, workers: Cells, rows: Bools) -> bool:
    """Workers differ on a task, over a few values that are not just a fact about each worker."""
    if _NO_LABEL.search(name) or is_named_like_an_id(name) or not cells.differs_within(tasks, rows):
        return False
    few = len(cells.rows(rows).spellings) <= min(MOST_CLASSES, max(3, rows.sum() / 2))
    workers_return = len(workers.rows(rows).spellings) < rows.sum() / 2
    return bool(few and (cells.differs_within(workers, rows) or not workers_return))


def header_looks_like_data(table: Table) -> bool:
    """Most of its names come again in the columns under them, and not as a second header."""
    names, columns = table.header.names, table.first_columns()
    if names == [str(number) for number in range(1, len(names) + 1)]:
        return False
    again = [cells.among([names[column].lower()]) for column, cells in columns.items() if names[column]]
    whole = np.logical_and.reduce(again) if len(set(names)) == len(names) else False
    recurring = sum(bool((rows & ~np.asarray(whole)).any()) for rows in again)
    counts_up = all(map(str.isdecimal, names[1:])) and list(map(int, names[1:])) == sorted(set(map(int, names[1:])))
    return 2 * recurring >= len(again) > 0 and not (counts_up and len(names) > 3)
