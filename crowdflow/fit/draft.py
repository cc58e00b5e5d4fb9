"""A scenario file in the making, with a comment for each key."""

import textwrap
from collections import defaultdict
from typing import Any

from crowdflow.scenario.keys import inline

TABLES = ("", "tasks", "workers", "arrivals", "platform", "budget")


def rounded(value: float) -> float | int:
    short = float(f"{value:.3g}")
    return int(short) if short.is_integer() else short


def discrete(values: list[float], weights: list[float]) -> Any:
    """A distribution as a scenario declares it. Equal values are joined."""
    levels: dict[float, float] = defaultdict(float)
    for value, weight in zip(values, weights, strict=True):
        levels[value] += weight / sum(weights)
    if len(levels) == 1:
        return values[0]
    return {"dist": "discrete", "values": list(levels), "weights": [rounded(weight) for weight in levels.values()]}


class Draft:
    def __init__(self) -> None:
        self._lines: dict[str, list[str]] = {table: [] for table in TABLES}
        self.unknown: list[str] = []  # what the file could not tell, and what stands in for it

    def set(self, key: str, value: Any, comment: str = "") -> None:
        table, _, name = key.rpartition(".")
        self._lines[table] += [*_comment(comment), f"{name} = {inline(value)}"]

    def text(self, heading: str, policies: list[dict[str, Any]]) -> str:
        unknown = [line for item in self.unknown for line in _comment(item, "- ")]
        parts = [[*_comment(heading), "#", "# Not estimated:", *unknown]]
        parts += [[f"[{table}]"] * bool(table) + lines for table, lines in self._lines.items() if lines]
        parts += [["[[policies]]", *(f"{key} = {inline(value)}" for key, value in each.items())] for each in policies]
        return "\n\n".join("\n".join(part) for part in parts) + "\n"


def _comment(text: str, bullet: str = "") -> list[str]:
    return textwrap.wrap(text, 110, initial_indent=f"# {bullet}", subsequent_indent="# " + " " * len(bullet))
