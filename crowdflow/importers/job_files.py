"""A real job's files, with all that is needed to read them. Light to import, since `--help` does."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crowdflow.base.errors import InputError
from crowdflow.importers.errors import NoAnswersError, UnclearError
from crowdflow.importers.files.folders import job_name
from crowdflow.importers.options import ReadOptions

if TYPE_CHECKING:
    import pandas as pd

    from crowdflow.base.arrays import Floats

__all__ = ["JobFiles", "NoAnswersError"]


class JobFiles:
    """`report` gets the line on what was read. `command` is what the user typed, but for the reading flags."""

    def __init__(
        self,
        paths: Sequence[Path],
        options: ReadOptions | None = None,
        report: Callable[[str], None] = lambda line: None,
        command: Sequence[str] = (),
    ) -> None:
        self.paths, self.options = tuple(path.expanduser() for path in paths), options or ReadOptions()
        self._report, self._command = report, command
        self._attrs: dict[Any, Any] | None = None  # of the answers, which are too large to keep
        self._event_log: Path | None = None

    def __str__(self) -> str:
        return job_name(self.paths)

    @property
    def encoding(self) -> str | None:
        return self.options.encoding

    def answers(self) -> "pd.DataFrame":
        """As `read_answers` gives them. Raises `NoAnswersError` if there are none yet."""
        from crowdflow.importers.job import read_job

        with self._whole_commands():
            job = read_job(self.paths, self.options)
        if self._attrs is None:
            self._report(job.summary)
        self._attrs, self._event_log = dict(job.answers.attrs), job.event_log
        return job.answers

    def embedded_gold(self) -> "pd.DataFrame | None":
        """`task, label` of the export's own test questions that have one right answer."""
        import pandas as pd

        gold = self._read_once().get("gold")
        return pd.DataFrame({"task": list(gold), "label": list(gold.values())}) if gold else None

    def test_questions(self) -> list[str]:
        """The tasks that the platform mixed in to test workers, those with several right answers too."""
        return list(self._read_once().get("test_questions", []))

    def known_labels(self, path: Path, role: str = "truth") -> "pd.DataFrame":
        """`task, label` from a truth or gold file that goes with this job."""
        from crowdflow.importers.truth import read_truth

        with self._whole_commands():
            return read_truth(path, role, self.options)

    def logged_arrivals(self) -> "Floats | None":
        """Sorted seconds at which workers arrived, if the job is an event log."""
        from crowdflow.importers.arrivals import logged_arrivals

        self._read_once()
        return logged_arrivals(self._event_log) if self._event_log and self._event_log.is_file() else None

    def _read_once(self) -> dict[Any, Any]:
        if self._attrs is None:
            self.answers()
        return self._attrs or {}

    @contextmanager
    def _whole_commands(self) -> Iterator[None]:
        try:
            yield
        except UnclearError as error:
            command, changed = self._command, self.options.changed
            raise InputError(error.spelt(lambda reading: shlex.join([*command, *changed(reading).flags()]))) from None
