"""Sends a file to its upload URL by tus 1.0.0, in chunks that fit whatever is on the way."""

import httpx

from ._errors import PosternError, ProblemError, TransportError
from ._protocol import HTTP_ERROR, Connection, Request, Steps
from ._retries import Patience, may_pass
from ._source import Chunk, Source

CHUNK_BYTES = 32 << 20
SMALLEST_CHUNK_BYTES = 64 << 10
SUCCESSES_BEFORE_GROWING = 8
TUS = {"Tus-Resumable": "1.0.0"}


class ChunkSize:
    """Shrinks for good when a proxy refuses it, and for a while when that is only a guess."""

    def __init__(self, most: int) -> None:
        self.bytes = self._most = most
        self._successes = 0

    def halve(self, failed: int, *, for_good: bool) -> bool:
        if failed <= SMALLEST_CHUNK_BYTES:
            return False
        self.bytes, self._successes = max(failed // 2, SMALLEST_CHUNK_BYTES), 0
        if for_good:
            self._most = self.bytes
        return True

    def note_success(self) -> None:
        self._successes += 1
        if self._successes % SUCCESSES_BEFORE_GROWING == 0:
            self.bytes = min(self.bytes * 2, self._most)


class Transfer:
    def __init__(self, connection: Connection, patience: Patience, source: Source, upload_url: str, most: int) -> None:
        self._connection, self._patience, self._source, self._size = connection, patience, source, ChunkSize(most)
        # The URL's own host is the public one, where a proxy may publish only /s/.
        self._url = connection.url(f"/v1/uploads/{upload_url.rpartition('/')[2]}")

    def send_from(self, offset: int) -> Steps[None]:
        furthest = offset
        self._source.report(offset)
        while offset < self._source.size:
            chunk = Chunk(self._source, offset, min(offset + self._size.bytes, self._source.size))
            try:
                offset = yield from self._patch(chunk)
                self._size.note_success()
            except PosternError as error:
                offset = yield from self._recover(chunk, error)
                self._source.report(offset)
            if offset > furthest:
                furthest = offset
                self._patience.renew()

    def _patch(self, chunk: Chunk) -> Steps[int]:
        headers = TUS | {
            "Content-Type": "application/offset+octet-stream",
            "Content-Length": str(chunk.end - chunk.start),
            "Upload-Offset": str(chunk.start),
        }
        request = Request("PATCH", self._url, headers, self._connection.timeout, repeatable=True, content=chunk)
        offset = self._offset_in((yield from self._connection.attempt(request)))
        if offset <= chunk.start:
            raise TransportError(f"{self._connection.base_url} kept none of a chunk")
        return offset

    def _recover(self, chunk: Chunk, error: PosternError) -> Steps[int]:
        """Return the offset to go on from after a chunk failed, or raise."""
        length, status = chunk.end - chunk.start, error.status if isinstance(error, ProblemError) else None
        if isinstance(error, ProblemError) and (status, error.code) == (413, HTTP_ERROR):
            if not self._size.halve(length, for_good=True):
                detail = f"A proxy before the server refuses even {length} bytes. Raise its limit on request bodies"
                raise ProblemError(413, HTTP_ERROR, detail)
            return (yield from self._ask_offset())
        if status != 409 and not may_pass(error):
            raise error
        yield from self._patience.wait(error)
        offset = yield from self._ask_offset()
        # A proxy that refuses a body may hang up before its 413 is read, or give up on a slow one.
        if offset == chunk.start and status in (None, 408):
            self._size.halve(length, for_good=False)
        return offset

    def _ask_offset(self) -> Steps[int]:
        request = Request("HEAD", self._url, TUS, self._connection.timeout, repeatable=True)
        try:
            return self._offset_in((yield from self._patience.send(request)))
        except ProblemError as error:
            if error.status != 401:
                raise
            # The answer to HEAD has no body to say so.
            raise ProblemError(
                401, "invalid_upload_url", "Invalid or expired upload URL", None, error.request_id
            ) from None

    def _offset_in(self, response: httpx.Response) -> int:
        offset = response.headers.get("Upload-Offset", "")
        if not offset.isdecimal() or int(offset) > self._source.size:
            raise PosternError("The answer has no valid Upload-Offset. Does a proxy drop that header?")
        return int(offset)
