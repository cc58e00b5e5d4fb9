"""Text files of any size, in the encodings that people's tools save."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from crowdflow.base.decoding import OR_WINDOWS, marked_encoding
from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.cells import Cells
from crowdflow.importers.sources import Source
from crowdflow.importers.tables import Table

# Other scripts come out of Windows-1252 as whole words of accents and signs, or as bytes that it leaves undefined.
_GARBLED = r"(^|[\s\d\pP])[^\x00-\x7f]{2,}($|[\s\d\pP])|[^\x00-\x7f]{4}|[\x{80}-\x{9f}ƒ‚]"


class TextTable(Table):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.encoding = marked_encoding(source.start) or "utf-8-sig"
        self.is_legacy = self.encoding == "utf-8-sig" and not _is_utf8(source)

    @contextmanager
    def text(self) -> Iterator[TextIO]:
        errors = OR_WINDOWS if self.is_legacy else "strict"
        try:
            with self.source.open() as stream, io.TextIOWrapper(stream, self.encoding, errors, newline="") as text:
                yield text
        except UnicodeError as error:
            raise self.source.damaged(error) from error

    def check_letters(self, cells: Cells, needed: bool = True) -> None:
        if not self.is_legacy:
            return
        if needed and (garbled := cells.example(_GARBLED)):
            raise InputError(
                f"{self.path}: is not UTF-8, and in the Windows-1252 code page it reads {quoted([garbled])}. "
                "Its encoding cannot be told: save it as UTF-8."
            )
        if accented := cells.example(r"[^\x00-\x7f]"):
            warn(
                f"{self.path}: is not UTF-8, so it was read as Windows-1252. "
                f"If {quoted([accented])} is misspelt, save the file as UTF-8."
            )


def _is_utf8(source: Source) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with source.open() as stream:
        try:
            while block := stream.read(1 << 22):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return False
    return True
