"""The life of an upload: begun or taken up again, sent, and followed until its item is ready."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ._errors import FileChangedError, PosternError, ProblemError
from ._protocol import Connection, Steps, decode
from ._retries import Patience, send
from ._source import Source
from ._tus import Transfer
from .types import ItemsCreateOutput, UploadsGetOutput

OUTAGE_SECONDS = 120.0
FIRST_LOOK_SECONDS = 0.03
LONGEST_LOOK_SECONDS = 2.0
DISCARD_SECONDS = 5.0


@dataclass
class Upload:
    connection: Connection
    source: Source
    chunk_size: int
    retry_for: float | None
    processing: Callable[[float], object] | None

    def __post_init__(self) -> None:
        if self.chunk_size < 1:
            raise ValueError("chunk_size must be at least 1")
        default = OUTAGE_SECONDS if self.connection.max_retries else 0.0
        self._patience = Patience(self.connection, default if self.retry_for is None else self.retry_for)
        self._may_read = True

    def run(self, project_id: str, collection_id: str | None, upload_id: str | None) -> Steps[ItemsCreateOutput]:
        is_new = upload_id is None
        if upload_id is None:
            target = {"project_id": project_id, "target_collection_id": collection_id}
            upload_id = (yield from self._op("uploads.initiate", target))["id"]
        try:
            yield from self._send(upload_id)
        except (Exception, KeyboardInterrupt, asyncio.CancelledError) as error:
            if isinstance(error, PosternError) and _can_resume(error):
                error.upload_id = upload_id
            elif is_new:
                # Nobody else knows its id, so its bytes would only take up room.
                yield from self._discard(upload_id)
            raise
        try:
            return (yield from self._finish(upload_id))
        except PosternError as error:
            if _can_resume(error):
                error.upload_id = upload_id
            raise

    def _send(self, upload_id: str) -> Steps[None]:
        source = self.source
        file = {"file_name": source.name, "size": source.size, "modified_at": source.modified_at}
        try:
            signed = yield from self._op("uploads.signed_url", {"upload_id": upload_id, "resume": True, **file})
        except ProblemError as error:
            # An earlier call got further. Completing tells how that went.
            if error.code == "upload_closed":
                return
            raise
        transfer = Transfer(self.connection, self._patience, source, signed["upload_url"], self.chunk_size)
        yield from transfer.send_from(signed["offset"])

    def _finish(self, upload_id: str) -> Steps[ItemsCreateOutput]:
        state: UploadsGetOutput = yield from self._complete(upload_id)
        wait = FIRST_LOOK_SECONDS
        while state["status"] != "complete":
            if self.processing:
                self.processing(state["progress"])
            yield wait
            wait = min(wait * 2, LONGEST_LOOK_SECONDS)
            state = yield from self._look(upload_id)
            if state["status"] == "failed":
                raise ProblemError(409, "upload_closed", f"The upload is failed: {state['error_message']}")
        if self.processing:
            self.processing(1.0)
        if not state["items"]:
            raise PosternError("The upload made no item")
        # An upload that was taken up again may also hold other files, or an earlier version of this one.
        named = [item for item in state["items"] if item["name"] == self.source.name]
        return (named or state["items"])[-1]

    def _complete(self, upload_id: str) -> Steps[Any]:
        # A proxy would cut one long call.
        return self._op("uploads.complete", {"upload_id": upload_id, "wait": False})

    def _look(self, upload_id: str) -> Steps[Any]:
        if self._may_read:
            try:
                return (yield from self._op("uploads.get", {"upload_id": upload_id}))
            except ProblemError as error:
                if error.code != "missing_scope":
                    raise
                self._may_read = False
        # A key with only uploads:write learns the same by completing again.
        return (yield from self._complete(upload_id))

    def _discard(self, upload_id: str) -> Steps[None]:
        request = self.connection.operation("uploads.fail", {"upload_id": upload_id})
        with suppress(PosternError):
            yield from self.connection.attempt(replace(request, timeout=DISCARD_SECONDS))

    def _op(self, id: str, body: dict[str, Any]) -> Steps[Any]:
        request = self.connection.operation(id, body)
        is_patient = self.connection.has_answered or self.retry_for is not None
        response = yield from (self._patience.send(request) if is_patient else send(self.connection, request))
        self._patience.renew()
        return decode(id, response)


def _can_resume(error: PosternError) -> bool:
    if isinstance(error, ProblemError):
        return error.status not in (413, 422) and error.code not in ("upload_closed", "upload_incomplete", "not_found")
    return not isinstance(error, FileChangedError)
