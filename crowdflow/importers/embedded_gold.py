"""The known answers that a platform mixes among the tasks to test its workers."""

import re
from typing import Any

import numpy as np

from crowdflow.base.arrays import Bools
from crowdflow.importers.cells import Cells
from crowdflow.importers.spelling import tidy
from crowdflow.importers.tables import Table


def embedded_gold(table: Table, question: str, tasks: Cells, kept: Bools) -> dict[str, Any]:
    """The `attrs` of the answers. `tasks` are those of the kept rows."""
    twin = table.header.first_of([f"{question}_gold", re.sub(r"(?i)^OUTPUT|.+", "GOLDEN", question[:6]) + question[6:]])
    if twin is None:
        return {}
    flag = table.header.first_of(["_golden"])
    cells = table.cells([twin] if flag is None else [twin, flag])
    right = tidy(table, cells[twin]).rows(kept)
    tests = ~right.empty() if flag is None else cells[flag].among(["true", "t", "1"])[kept]
    rows = np.flatnonzero(tests)[np.unique(tasks.codes[tests], return_index=True)[1]]
    known = {tasks.at(row): right.at(row) for row in rows}
    gold = {task: label for task, label in known.items() if label and "\n" not in label}
    return {"gold": gold, "test_questions": list(known)} if known else {}
