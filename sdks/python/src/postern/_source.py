"""The file that is uploaded, read in small pieces and watched for changes."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import BinaryIO

from ._errors import FileChangedError, PosternError

PIECE_BYTES = 256 << 10


class Source:
    def __init__(self, file: BinaryIO, path: str | os.PathLike[str], progress: Callable[[int], object] | None) -> None:
        self._file, self.name, self.report = file, Path(path).name, progress or (lambda _: None)
        self._stamp = self._read_stamp()
        self.size, nanoseconds = self._stamp
        self.modified_at = _rfc3339(nanoseconds)
        # A pipe or a device claims to be empty, and would be stored so.
        if not file.seekable() or (self.size == 0 and file.read(1)):
            raise PosternError(f"The size of {self.name} is not known. Save it to a file, and upload that")

    def read(self, start: int, end: int) -> bytes:
        """The first piece of a range. It is checked after reading, so that no changed byte is ever sent."""
        length = min(PIECE_BYTES, end - start)
        self._file.seek(start)
        piece = self._file.read(length)
        if not piece or self._read_stamp() != self._stamp:
            raise FileChangedError(f"{self.name} changed while it was being uploaded")
        return piece

    def _read_stamp(self) -> tuple[int, int]:
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Chunk:
    """The body of one request."""

    source: Source
    start: int
    end: int

    def pieces(self) -> Iterator[bytes]:
        position = self.start
        while position < self.end:
            yield (piece := self.source.read(position, self.end))
            position += len(piece)
            self.source.report(position)

    async def async_pieces(self) -> AsyncIterator[bytes]:
        position = self.start
        while position < self.end:
            yield (piece := await asyncio.to_thread(self.source.read, position, self.end))
            position += len(piece)
            self.source.report(position)


def _rfc3339(nanoseconds: int) -> str | None:
    try:
        date = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=nanoseconds // 1_000_000)
    except OverflowError:
        return None
    return date.isoformat(timespec="milliseconds")
