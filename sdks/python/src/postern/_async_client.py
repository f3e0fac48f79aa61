"""The asyncio client."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

import httpx

from ._errors import PosternError
from ._operations import AsyncOperations
from ._protocol import DEFAULT_BASE_URL, UPLOAD_CHUNK_BYTES, Connection, Request, decode, encode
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
        content = encode(body)
        return decode(id, await self._send(self._connection.operation(id, idempotency_key), lambda: content))

    async def upload(
        self,
        project_id: str,
        path: str | os.PathLike[str],
        *,
        collection_id: str | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> ItemsCreateOutput:
        """Stream a file to a project and return its item, once ready. `progress` gets the bytes sent in this try."""
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            upload = await self.op(
                "uploads.initiate", {"project_id": project_id, "target_collection_id": collection_id}
            )
            try:
                signed = await self.op("uploads.signed_url", {"upload_id": upload["id"], "file_name": Path(path).name})
                await self._send(self._connection.upload(signed["upload_url"], size), lambda: _chunks(file, progress))
            except Exception:
                with suppress(PosternError):
                    await self.op("uploads.fail", {"upload_id": upload["id"]})
                raise
        return (await self.op("uploads.complete", {"upload_id": upload["id"]}))["items"][0]

    async def close(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _send(self, request: Request, content: Callable[[], bytes | AsyncIterator[bytes]]) -> httpx.Response:
        retries = 0
        while True:
            try:
                response = await self._http.request(
                    request.method, request.url, headers=request.headers, timeout=request.timeout, content=content()
                )
            except httpx.RequestError as error:
                wait = self._connection.wait_or_raise(request, error, retries)
            else:
                if response.is_success:
                    return response
                wait = self._connection.wait_or_raise(request, response, retries)
            await asyncio.sleep(wait)
            retries += 1


async def _chunks(file: BinaryIO, progress: Callable[[int], object] | None) -> AsyncIterator[bytes]:
    file.seek(0)
    while chunk := await asyncio.to_thread(file.read, UPLOAD_CHUNK_BYTES):
        yield chunk
        if progress:
            progress(file.tell())
