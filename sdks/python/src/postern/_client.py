"""The blocking client."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

import httpx

from ._errors import PosternError
from ._operations import Operations
from ._protocol import DEFAULT_BASE_URL, UPLOAD_CHUNK_BYTES, Connection, Request, decode, encode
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
        content = encode(body)
        return decode(id, self._send(self._connection.operation(id, idempotency_key), lambda: content))

    def upload(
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
            upload = self.op("uploads.initiate", {"project_id": project_id, "target_collection_id": collection_id})
            try:
                signed = self.op("uploads.signed_url", {"upload_id": upload["id"], "file_name": Path(path).name})
                self._send(self._connection.upload(signed["upload_url"], size), lambda: _chunks(file, progress))
            except Exception:
                with suppress(PosternError):
                    self.op("uploads.fail", {"upload_id": upload["id"]})
                raise
        return self.op("uploads.complete", {"upload_id": upload["id"]})["items"][0]

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send(self, request: Request, content: Callable[[], bytes | Iterator[bytes]]) -> httpx.Response:
        retries = 0
        while True:
            try:
                response = self._http.request(
                    request.method, request.url, headers=request.headers, timeout=request.timeout, content=content()
                )
            except httpx.RequestError as error:
                wait = self._connection.wait_or_raise(request, error, retries)
            else:
                if response.is_success:
                    return response
                wait = self._connection.wait_or_raise(request, response, retries)
            time.sleep(wait)
            retries += 1


def _chunks(file: BinaryIO, progress: Callable[[int], object] | None) -> Iterator[bytes]:
    file.seek(0)
    while chunk := file.read(UPLOAD_CHUNK_BYTES):
        yield chunk
        if progress:
            progress(file.tell())
