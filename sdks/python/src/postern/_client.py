"""The blocking client."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self, cast

import httpx

from ._download import Destination, pieces, streamed_request
from ._operations import Operations
from ._protocol import DEFAULT_BASE_URL, Connection, Request, Steps, T, decode
from ._retries import send
from ._source import Chunk, Source
from ._tus import CHUNK_BYTES
from ._upload import Upload
from .types import ItemsCreateOutput


class Client(Operations):
    """With no `api_key` it can call the public operations. `timeout` is the longest silence, in seconds."""

    def __init__(
        self,
        api_key: str | None = None,
        base_url: str = DEFAULT_BASE_URL,
        *,
        timeout: float | None = 60.0,
        max_retries: int = 3,
    ) -> None:
        self._connection = Connection(base_url, api_key, timeout, max_retries)
        # A redirect would carry a password in the body to wherever it points.
        self._http = httpx.Client(follow_redirects=False)

    def call(self, id: str, body: Mapping[str, Any] | None = None, /, *, idempotency_key: str | None = None) -> Any:
        """Call any operation, untyped. Returns its JSON, or bytes if it is raw."""
        request = self._connection.operation(id, body, idempotency_key)
        return decode(id, self._run(send(self._connection, request)))

    def upload(
        self,
        project_id: str,
        path: str | os.PathLike[str],
        *,
        collection_id: str | None = None,
        progress: Callable[[int], object] | None = None,
        processing: Callable[[float], object] | None = None,
        upload_id: str | None = None,
        chunk_size: int = CHUNK_BYTES,
        retry_for: float | None = None,
    ) -> ItemsCreateOutput:
        """Send a file to a project in chunks, and return its item, once ready.

        `progress` gets how many of the file's bytes are sent, and then `processing` gets 0 to 1. An outage is waited
        out for `retry_for` seconds (120). Pass an error's `upload_id` to send only what is missing.
        """
        with open(path, "rb", buffering=0) as file:
            upload = Upload(self._connection, Source(file, path, progress), chunk_size, retry_for, processing)
            return self._run(upload.run(project_id, collection_id, upload_id))

    @contextmanager
    def stream(self, id: str, body: Mapping[str, Any] | None = None, /) -> Iterator[Iterator[bytes]]:
        """Call a raw operation, and give its bytes in pieces. An answer that breaks off raises `TransportError`."""
        response = self._run(send(self._connection, streamed_request(self._connection, id, body)))
        try:
            yield pieces(response)
        finally:
            response.close()

    def download(
        self,
        id: str,
        body: Mapping[str, Any] | None,
        path: str | os.PathLike[str],
        /,
        *,
        progress: Callable[[int], object] | None = None,
    ) -> int:
        """Save a raw operation's bytes, and return how many. `path` is made or replaced only once all have come."""
        with Destination(path, progress) as file, self.stream(id, body) as answer:
            for piece in answer:
                file.write(piece)
                file.report(file.size)
            file.keep()
        return file.size

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, steps: Steps[T]) -> T:
        advance: Callable[[Any], Request | float] = steps.send
        outcome: object = None
        while True:
            try:
                step = advance(outcome)
            except StopIteration as end:
                return cast(T, end.value)
            try:
                advance, outcome = steps.send, self._take(step)
            except BaseException as error:
                advance, outcome = steps.throw, error

    def _take(self, step: Request | float) -> httpx.Response | None:
        if not isinstance(step, Request):
            time.sleep(step)
            return None
        content = step.content.pieces() if isinstance(step.content, Chunk) else step.content
        response = self._http.send(step.build(self._http, content), stream=step.streamed)
        if not response.is_success:
            response.read()
        return response
