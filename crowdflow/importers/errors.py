"""The refusals that a caller may want to tell apart."""

import shlex
from collections.abc import Callable, Sequence

from crowdflow.base.errors import InputError
from crowdflow.importers.options import Reading, ReadOptions

MOST_READINGS_SHOWN = 8  # more are no help to read


class NoAnswersError(InputError):
    """The export is sound, but holds no answers yet."""


class UnclearError(InputError):
    """The file needs flags. `readings` are the likely ones, best first, and `lacks` is the role with no column."""

    def __init__(self, problem: str, readings: Sequence[Reading] = (), lacks: str | None = None) -> None:
        super().__init__(problem)
        self.problem, self.readings, self.lacks = problem, list(readings), lacks

    def __str__(self) -> str:
        return self.spelt(lambda reading: shlex.join(ReadOptions(**reading).flags()))

    def spelt(self, spell: Callable[[Reading], str]) -> str:
        """The message, with a line for each reading as the user would type it."""
        if not self.readings:
            return self.problem
        lead = "This is the likely reading:" if len(self.readings) == 1 else "It can be read in these ways:"
        return "\n  ".join([f"{self.problem} {lead}", *map(spell, self.readings[:MOST_READINGS_SHOWN])])
