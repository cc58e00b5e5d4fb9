"""Ids and labels as their file spells them, less what saving it has added."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from crowdflow.base.errors import quoted, warn
from crowdflow.importers import forms
from crowdflow.importers.cells import Cells
from crowdflow.importers.tables import Table
from crowdflow.inference.names import one_spelling

_LOOKS_MISSING = r"(?i)^(n/?a|nan|null|\\N|#N/A|#(REF|VALUE|DIV/0|NUM)!|#NAME\?)$"


def tidy(table: Table, cells: Cells) -> Cells:
    """Letter case and zeros stay. Stray spaces go, and accents are stored in one way."""
    return _composed(table.as_written(cells.trimmed()).trimmed())


def loose_ids(ids: pa.Array) -> pa.Array:
    """Equal for ids that a spreadsheet or a typist may have made of one: 007, 7 and 7.0; or W1 and w1."""
    lower = pc.utf8_lower(pc.utf8_normalize(ids, "NFKD"))
    return pc.replace_substring_regex(lower, r"^0*(\d+)(\.0*)?$", r"\1")


def doubt_ids(table: Table, ids: Cells, role: str) -> None:
    """Ids are never joined or respelt, since only the user knows what they mean."""
    if rounded := ids.example(r"^\d[.,]\d+E\+\d\d$"):
        warn(
            f'{table.path}: the {role} "{rounded}" looks like a long number that a spreadsheet has rounded, '
            "which can make several ids one. Use the file as the platform gave it."
        )
    if missing := ids.example(_LOOKS_MISSING):
        warn(f'{table.path}: "{missing}" counts as one {role}. If it means unknown, empty those cells.')
    loose = loose_ids(ids.spellings)
    if not loose.equals(ids.spellings) and len(counts := loose.value_counts()) < len(loose):
        shared = counts.field("values").filter(pc.greater(counts.field("counts"), 1))[0]
        alike = quoted(sorted(ids.spellings.filter(pc.equal(loose, shared)).to_pylist()), 3)
        warn(f"{table.path}: {alike} count as different {role}s. If they are one, spell them alike.")


def as_classes(table: Table, labels: Cells) -> Cells:
    """Each class in its commonest spelling."""
    labels = _composed(labels)
    spellings = one_spelling(labels.texts(), np.bincount(labels.codes), f"{table.path}: ")
    classes = Cells.spelt(labels.codes, spellings).trimmed()
    if missing := classes.example(_LOOKS_MISSING):
        warn(f'{table.path}: the label "{missing}" counts as a class. If it means no answer, empty those cells.')
    names = set(classes.texts())
    if several := next((n for n in sorted(names) if forms.SEVERAL in n and names & set(n.split(forms.SEVERAL))), None):
        warn(f"{table.path}: some answers tick several options, and each set, such as {quoted([several])}, is a class.")
    return classes


def _composed(cells: Cells) -> Cells:
    return cells.changed(lambda text: unicodedata.normalize("NFC", text), r"[^\x00-\x7f]")
