"""The files that a scenario names, each read once."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from crowdflow.base.arrays import Floats
from crowdflow.base.decoding import cannot_read
from crowdflow.base.errors import InputError
from crowdflow.crowd.recorded import Recording
from crowdflow.crowd.tasks import MOST_CLASSES
from crowdflow.scenario.replay import ReplaySettings


class Files:
    def __init__(self, folder: Path, copies: Mapping[str, str]) -> None:
        self._folder, self._copies = folder, copies
        self._recordings: dict[tuple[str, str | None], Recording] = {}
        self._traces: dict[str, Floats] = {}
        self._fingerprints: dict[str, str] = {}

    def path(self, name: str) -> Path:
        return self._folder / self._copies.get(name, name)

    def fingerprint(self, name: str) -> str:
        if name not in self._fingerprints:
            try:
                with self.path(name).open("rb") as file:
                    self._fingerprints[name] = hashlib.file_digest(file, "sha256").hexdigest()[:16]
            except OSError as error:
                raise cannot_read(self.path(name), error) from None
        return self._fingerprints[name]

    def trace(self, name: str) -> Floats:
        from crowdflow.importers.times import read_arrival_times  # few scenarios need the importers

        if name not in self._traces:
            self.fingerprint(name)
            self._traces[name] = read_arrival_times(self.path(name))
        return self._traces[name]

    def recording(self, replay: ReplaySettings) -> Recording:
        answers, truth = replay.answers, replay.truth
        if (answers, truth) not in self._recordings:
            self._recordings[answers, truth] = self._read_recording(answers, truth)
        return self._recordings[answers, truth]

    def _read_recording(self, answers: str, truth: str | None) -> Recording:
        from crowdflow.importers.answers import read_answers
        from crowdflow.importers.truth import align_truth, read_truth
        from crowdflow.inference.frames import NamedAnswers

        self.fingerprint(answers)
        named = NamedAnswers.of(read_answers(self.path(answers)))
        if not 2 <= len(named.classes) <= MOST_CLASSES:
            found = f"{len(named.classes)} ({', '.join(map(str, named.classes[:6]))})"
            raise InputError(f"{self.path(answers)}: a replay takes 2 to {MOST_CLASSES} classes, not {found}.")
        classes = np.full(named.table.tasks, -1, np.int8)
        if truth is not None:
            self.fingerprint(truth)
            classes[:] = align_truth(read_truth(self.path(truth)), named.tasks, named.classes)
        names = (list(map(str, each)) for each in (named.tasks, named.workers, named.classes))
        return Recording(named.table, classes, *names)
