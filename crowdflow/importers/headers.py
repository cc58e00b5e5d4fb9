"""Finding a column by name, however the name was typed."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from crowdflow.base.errors import quoted
from crowdflow.importers.cells import trim


def name_key(name: str) -> str:
    """What is left of a name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


class Header:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = [trim(name) for name in names]

    def __str__(self) -> str:
        return quoted(filter(None, self.names))

    def matches(self, name: str) -> list[int]:
        """The columns that fit best, so that `created_at` is not taken for `_created_at` where a file has both."""
        keys: list[Callable[[str], str]] = [str, str.casefold, name_key]
        for key in keys:
            wanted = key(trim(name))
            if wanted and (found := [place for place, own in enumerate(self.names) if key(own) == wanted]):
                return found
        return []

    def all_of(self, names: Iterable[str]) -> list[int]:
        return list(dict.fromkeys(place for name in names for place in self.matches(name)))

    def first_of(self, names: Iterable[str]) -> int | None:
        return next(iter(self.all_of(names)), None)

    def starting(self, word: str) -> list[int]:
        """The columns named like `Answer.animal` or `OUTPUT:animal`."""
        return [place for place, name in enumerate(self.names) if re.match(rf"{word}[\W_]+\w", name, re.IGNORECASE)]
