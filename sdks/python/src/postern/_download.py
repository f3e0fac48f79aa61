"""Answers that are streamed, and the file that one is saved to."""

import os
import uuid
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import httpx

from ._errors import TransportError
from ._protocol import Connection, Request


def streamed_request(connection: Connection, id: str, body: Mapping[str, Any] | None) -> Request:
    request = connection.operation(id, body)
    # A proxy that compresses drops the length, and one piece could unpack to any size.
    return replace(request, headers=request.headers | {"Accept-Encoding": "identity"}, streamed=True)


def pieces(response: httpx.Response) -> Iterator[bytes]:
    with _whole(response):
        yield from response.iter_bytes()


async def async_pieces(response: httpx.Response) -> AsyncIterator[bytes]:
    with _whole(response):
        async for piece in response.aiter_bytes():
            yield piece


@contextmanager
def _whole(response: httpx.Response) -> Iterator[None]:
    if "Content-Length" not in response.headers and "Transfer-Encoding" not in response.headers:
        raise TransportError("The answer has no length, so a break would go unnoticed. Does a proxy drop it?")
    try:
        yield
    except httpx.RequestError as error:
        cause = f"{type(error).__name__}: {error}"
        raise TransportError(f"The download broke off after {response.num_bytes_downloaded} bytes: {cause}") from error


class Destination:
    """A file that gets its name only once it is whole."""

    def __init__(self, path: str | os.PathLike[str], progress: Callable[[int], object] | None) -> None:
        self._path, self.report, self.size = Path(path).resolve(), progress or (lambda _: None), 0
        if self._path.exists() and not self._path.is_file():
            raise FileExistsError(f"{os.fspath(path)} exists, and is not a file")
        self._partial = self._path.with_name(f".postern-{uuid.uuid4().hex}.part")

    def __enter__(self) -> Self:
        # What replaces a private file stays private.
        mode = self._path.stat().st_mode & 0o777 if self._path.exists() else 0o666
        self._file = open(self._partial, "xb", opener=lambda path, flags: os.open(path, flags, mode))
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._file.close()
        finally:
            self._partial.unlink(missing_ok=True)

    def write(self, piece: bytes) -> None:
        self.size += self._file.write(piece)

    def keep(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())
        self._file.close()
        self._partial.replace(self._path)
