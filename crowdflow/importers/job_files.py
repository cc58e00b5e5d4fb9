"""A real job's files, with all that is needed to read them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class JobFiles:
    paths: tuple[Path, ...]
    task: str | None = None
    worker: str | None = None
    label: str | None = None

    def __str__(self) -> str:
        return ", ".join(map(str, self.paths))

    def answers(self) -> "pd.DataFrame":
        """As `read_answers` gives them."""
        from crowdflow.importers.answers import read_answers

        return read_answers(self.paths[0], self.task, self.worker, self.label)

    def known_labels(self, path: Path) -> "pd.DataFrame":
        """`task, label` from a truth or gold file that goes with this job."""
        from crowdflow.importers.truth import read_truth

        return read_truth(path)
