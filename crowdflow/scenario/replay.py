"""The [replay] table."""

from crowdflow.base.settings import Settings


class ReplaySettings(Settings):
    answers: str
    truth: str | None = None

    def file_names(self) -> dict[str, str]:
        """The input files, by key."""
        return {f"replay.{key}": name for key, name in self if name is not None}
