"""What a column may be, to judge by its name and its cells. The thresholds only choose what to suggest or doubt."""

import re
from itertools import accumulate, islice

import numpy as np

from crowdflow.base.arrays import Bools
from crowdflow.importers.files.cells import Cells
from crowdflow.importers.files.header import name_key
from crowdflow.importers.files.table import Table

MOST_CLASSES = 100  # as in a scenario
FEWEST_TO_TELL = 10  # rows; among fewer, a pattern may well be chance
_USUAL = {
    "task": "(instance|example|sample|unit|doc|document|text|sentence|comment|tweet|post|rev|image|img|subject|object"
    "|pair|case|record|stimulus|q|u)?(id|idx|index|no|number|name)?|filename|file|url|row|key",
    "worker": "(rater|user|coder|judge|labell?er|reviewer|participant|contributor|assessor|grader|turker|observer"
    "|annotator|worker)s?(ids?|names?)?|list",
    "label": "(annotator|worker)?(annotation|rating|response|judge?ment|vote|choice|class|category|score|verdict"
    "|decision|grade|label|answer)s?",
}
_WORKER_WORDS = "rater|user|coder|judge|labell?er|participant|contributor|assessor|turker|annotator|worker"
_NO_LABEL_WORDS = (
    r"\w*time(stamp)?|date|seconds?|secs?|ms|rt|duration|elapsed|started|submitted|created|updated|confiden\w+|certainty"
    "|trust|weight|comments?|notes?|batch|order|round|wave|session|status|position|assignment"
)
_SUMMARY_WORDS = (
    r"majority|consensus|gold|(ground)?truth|true|final|agree\w*|adjudicat\w+|aggregat\w+|kappa|mean|avg|average|median"
    "|mode|sum|total|count|num|std|sd|split"
)


def _has_word(name: str, words: str) -> bool:
    """In `answerTime` or `answer_time`, but not in `sentiment`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", name)
    return any(re.fullmatch(words, word) for word in spaced.lower().split())


def is_usual_name(name: str, role: str) -> bool:
    """Not a name that we ask for, but one that many projects use."""
    return bool(name_key(name) and re.fullmatch(_USUAL[role], name_key(name)))


def is_named_like_an_id(name: str) -> bool:
    return _has_word(name, "(u|uu|gu|q)?ids?|idx|index")


def is_named_like_a_worker(name: str) -> bool:
    return _has_word(name, f"({_WORKER_WORDS})s?")


def is_named_like_a_summary(name: str) -> bool:
    return _has_word(name, _SUMMARY_WORDS)


def values_of(cells: Cells) -> list[str]:
    return [text for text in cells.trimmed().texts() if text]


def is_unique(cells: Cells) -> bool:
    """Nearly every row has a value, and each its own."""
    filled = np.count_nonzero(~cells.empty())
    return bool(filled >= 0.9 * len(cells) and len(values_of(cells)) == filled > 0)


def pairs_are_unique(tasks: Cells, workers: Cells, share: float = 0.9) -> bool:
    """All but a few: a real worker now and then answers a task twice."""
    pairs = tasks.codes.astype(np.int64) * len(workers.spellings) + workers.codes
    return len(np.unique(pairs)) >= share * len(pairs)


def may_be_tasks(name: str, cells: Cells, workers: Cells) -> bool:
    return (is_named_like_an_id(name) or not _has_word(name, _NO_LABEL_WORDS)) and pairs_are_unique(cells, workers)


def may_be_labels(name: str, cells: Cells, tasks: Cells, workers: Cells, rows: Bools) -> bool:
    """Workers differ on a task, over a few values that are not just a fact about each worker."""
    if _has_word(name, _NO_LABEL_WORDS) or is_named_like_an_id(name) or not cells.differs_within(tasks, rows):
        return False
    if cells.example(r"^\s*\{"):
        return False
    few = len(cells.rows(rows).spellings) <= min(MOST_CLASSES, max(3, rows.sum() / 2))
    workers_return = len(workers.rows(rows).spellings) < rows.sum() / 2
    return bool(few and (cells.differs_within(workers, rows) or not workers_return))


def count_columns(columns: dict[str, Cells]) -> list[str]:
    """Neighbours whose whole numbers add up to the same in every row, or to a column such as `total`."""
    numbers = {}
    for name, cells in islice(columns.items(), MOST_CLASSES):
        if len(cells) >= FEWEST_TO_TELL and cells.holding(r"^\d{1,6}$").all():
            numbers[name] = np.array(cells.texts(), object)[cells.codes[:1000]].astype(int)
    totals = [numbers.pop(name) for name in list(numbers) if is_named_like_a_summary(name)]
    names = list(numbers)
    for first in range(len(names)):
        for last, sums in reversed(list(enumerate(accumulate(numbers[name] for name in names[first:]), first))):
            is_total = len(set(sums)) == 1 or any((sums == total).all() for total in totals)
            if last > first and is_total and sums.min() > 1 and all(np.ptp(numbers[names[c]]) for c in (first, last)):
                return names[first : last + 1]
    return []


def header_looks_like_data(table: Table) -> bool:
    """Most of its names come again in the columns under them, and not as a second header."""
    names, columns = table.header.names, table.first_columns()
    if names == [str(number) for number in range(1, len(names) + 1)]:
        return False
    again = [cells.among([names[column].lower()]) for column, cells in columns.items() if names[column]]
    whole = np.logical_and.reduce(again) if len(set(names)) == len(names) else False
    recurring = sum(bool((rows & ~np.asarray(whole)).any()) for rows in again)
    numbers = [int(name) for name in names[1:] if re.fullmatch(r"\d{1,18}", name)]
    counts_up = len(numbers) == len(names) - 1 and numbers == sorted(
        set(numbers)
    )  # workers may be numbers, as labels are
    return 2 * recurring >= len(again) > 0 and not (counts_up and len(names) > 3)
