"""A whole form of questions and replies, packed into one cell."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from crowdflow.base.arrays import Bools
from crowdflow.importers.files.cells import Cells
from crowdflow.importers.files.table import Table
from crowdflow.importers.values.choices import Question, choice
from crowdflow.importers.values.nested import not_json, parse


class Reply(NamedTuple):
    question: str
    value: Any
    wording: str = ""


def form_questions(
    table: Table, forms: Cells, rows: Bools, replies: Callable[[Any], Iterable[Reply]]
) -> list[Question]:
    """Each question that these rows answer with a choice. The other rows' answers are empty."""
    choices: dict[str, list[str]] = defaultdict(lambda: [""] * len(forms.spellings))
    wordings: dict[str, str] = {}
    for code in np.unique(forms.codes[rows]).tolist():
        cell = str(forms.spellings[code])
        try:
            form = parse(cell)
        except ValueError:
            raise not_json(table, int(np.argmax(rows & (forms.codes == code))), cell) from None
        for reply in replies(form):
            if (picked := choice(reply.value)) is not None:
                choices[reply.question][code], wordings[reply.question] = picked, reply.wording
    codes = np.where(rows, forms.codes, -1)
    return [Question(name, Cells.spelt(codes, [*picked, ""]), wordings[name]) for name, picked in choices.items()]
