"""What an audit sheet remembers of the job that it was drawn from."""

import hashlib
import re
from typing import NamedTuple

import numpy as np

from crowdflow.base.errors import InputError
from crowdflow.inference.frames import NamedAnswers
from crowdflow.inference.names import label_key
from crowdflow.labels.gold import KnownLabels

_PATTERN = re.compile(r"([a-z-]+)_s(\d+)_n([1-9]\d*)_t(\d+)_a(\d+)_g(\d+)_([0-9a-f]{8})_([0-9a-f]{4})")


class Stamp(NamedTuple):
    method: str
    seed: int
    drawn: int
    tasks: int
    answers: int
    gold: int
    answers_digest: str
    gold_digest: str

    @classmethod
    def of(cls, answers: NamedAnswers, gold: KnownLabels, method: str, seed: int, drawn: int) -> "Stamp":
        table = answers.table
        names = "\n".join([*map(str, answers.tasks.tolist()), *(label_key(str(name)) for name in answers.classes)])
        of_answers = hashlib.sha256(names.encode(errors="replace"))
        for numbers in (table.starts, table.worker, table.label):
            of_answers.update(numbers.astype("<i4").tobytes())
        of_gold = hashlib.sha256(np.flatnonzero(gold.known).astype("<i4").tobytes())
        digests = of_answers.hexdigest()[:8], of_gold.hexdigest()[:4]
        return cls(method, seed, drawn, table.tasks, len(table), gold.count, *digests)

    @classmethod
    def parse(cls, text: str) -> "Stamp | None":
        if not (found := _PATTERN.fullmatch(text.lower())):
            return None
        seed, drawn, tasks, answers, gold = map(int, found.groups()[1:6])
        return cls(found[1], seed, drawn, tasks, answers, gold, found[7], found[8])

    def __str__(self) -> str:
        """One word, which no spreadsheet takes for a number or a date."""
        return "{}_s{}_n{}_t{}_a{}_g{}_{}_{}".format(*self)

    def verify(self, answers: NamedAnswers, gold: KnownLabels) -> None:
        """A sample speaks only for tasks that could have been drawn, and for labels that did not learn from it."""
        now = Stamp.of(answers, gold, self.method, self.seed, self.drawn)
        if now.answers_digest != self.answers_digest:
            sizes = (
                f"it was drawn from {self.answers:,} answers to {self.tasks:,} tasks, "
                f"and these are {now.answers:,} answers to {now.tasks:,} tasks"
            )
            if now.answers > self.answers and now.tasks >= self.tasks:
                raise InputError(
                    f"is the sheet of another job, or the export has grown since: {sizes}. Give the export as it was "
                    "then. For a grown job, draw a new sheet, and give this one as --gold so that its work is not lost."
                )
            raise InputError(
                f"is the sheet of another job: {sizes}{', but not the same' * (now[3:5] == self[3:5])}. "
                "Give the file that it was drawn from, with the same flags for reading it."
            )
        if now.gold_digest != self.gold_digest or now.gold != self.gold:
            raise InputError(
                f"was drawn with other known labels ({self.gold:,} then, {now.gold:,} now). Give --gold and "
                "--ignore-export-gold as you did then. A sheet cannot measure labels that have learnt from it."
            )
