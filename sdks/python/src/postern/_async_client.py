"""The asyncio client."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from typing import Any, Self, cast

import httpx

from ._download import Destination, async_pieces, streamed_request
from ._operations import AsyncOperations
from ._protocol import DEFAULT_BASE_URL, Connection, Request, Steps, T, decode
from ._retries import send
from ._source import Chunk, Source
from ._tus import CHUNK_BYTES
from ._upload import Upload
from .types import ItemsCreateOutput


class AsyncClient(AsyncOperations):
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
        self._http = httpx.AsyncClient(follow_redirects=False)

    async def call(
        self, id: str, body: Mapping[str, Any] | None = None, /, *, idempotency_key: str | None = None
    ) -> Any:
        """Call any operation, untyped. Returns its JSON, or bytes if it is raw."""
        request = self._connection.operation(id, body, idempotency_key)
        return decode(id, await self._run(send(self._connection, request)))

    async def upload(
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
            return await self._run(upload.run(project_id, collection_id, upload_id))

    @asynccontextmanager
    async def stream(self, id: str, body: Mapping[str, Any] | None = None, /) -> AsyncIterator[AsyncIterator[bytes]]:
        """Call a raw operation, and give its bytes in pieces. An answer that breaks off raises `TransportError`."""
        response = await self._run(send(self._connection, streamed_request(self._connection, id, body)))
        try:
            yield async_pieces(response)
        finally:
            await response.aclose()

    async def download(
        self,
        id: str,
        body: Mapping[str, Any] | None,
        path: str | os.PathLike[str],
        /,
        *,
        progress: Callable[[int], object] | None = None,
    ) -> int:
        """Save a raw operation's bytes, and return how many. `path` is made or replaced only once all have come."""
        with Destination(path, progress) as file:
            async with self.stream(id, body) as answer:
                async for piece in answer:
                    await asyncio.to_thread(file.write, piece)
                    file.report(file.size)
            await asyncio.to_thread(file.keep)
        return file.size

    async def close(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _run(self, steps: Steps[T]) -> T:
        advance: Callable[[Any], Request | float] = steps.send
        outcome: object = None
        while True:
            try:
                step = advance(outcome)
            except StopIteration as end:
                return cast(T, end.value)
            try:
                advance, outcome = steps.send, await self._take(step)
            except BaseException as error:
                advance, outcome = steps.throw, error

    async def _take(self, step: Request | float) -> httpx.Response | None:
        if not isinstance(step, Request):
            await asyncio.sleep(step)
            return None
        content = step.content.async_pieces() if isinstance(step.content, Chunk) else step.content
        response = await self._http.send(step.build(self._http, content), stream=step.streamed)
        if not response.is_success:
            await response.aread()
        return response
