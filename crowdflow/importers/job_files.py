"""A real job's files, with all that is needed to read them. Light to import, since `--help` does."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crowdflow.base.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from crowdflow.base.arrays import Floats


class NoAnswersError(InputError):
    """The export is sound, but holds no answers yet."""


@dataclass(frozen=True)
class JobFiles:
    paths: tuple[Path, ...]
    task: str | None = None
    worker: str | None = None
    label: str | None = None
    encoding: str | None = None
    _attrs: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __str__(self) -> str:
        return ", ".join(map(str, self.paths))

    def answers(self) -> "pd.DataFrame":
        """As `read_answers` gives them. Raises `NoAnswersError` if there are none yet."""
        from crowdflow.importers.answers import read_answers

        frame = read_answers(self.paths[0], self.task, self.worker, self.label)
        self._attrs.update({"gold": {}, "test_questions": []} | frame.attrs)
        return frame

    def embedded_gold(self) -> "pd.DataFrame | None":
        """`task, label` of the export's own test questions that have one right answer."""
        import pandas as pd

        gold = self._attr("gold")
        return pd.DataFrame({"task": list(gold), "label": list(gold.values())}) if gold else None

    def test_questions(self) -> list[str]:
        """The tasks that the platform mixed in to test workers, those with several right answers too."""
        return list(self._attr("test_questions"))

    def known_labels(self, path: Path) -> "pd.DataFrame":
        """`task, label` from a truth or gold file that goes with this job."""
        from crowdflow.importers.truth import read_truth

        return read_truth(path)

    def logged_arrivals(self) -> "Floats | None":
        """Sorted seconds at which workers arrived, if the job is an event log."""
        from crowdflow.importers.times import logged_arrivals

        return logged_arrivals(self.paths[0])

    def _attr(self, name: str) -> Any:
        if not self._attrs:
            self.answers()
        return self._attrs[name]
