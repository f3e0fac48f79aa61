"""What a call raises."""

from typing import TypedDict


class FieldError(TypedDict):
    """One fault of a 422. `loc` is the path to the field, such as `["body", "password"]`."""

    loc: list[str | int]
    msg: str
    type: str


class PosternError(Exception):
    """The base of this package's errors."""

    #: Set if an upload was cut short and is kept on the server. Pass it to `upload` to go on.
    upload_id: str | None = None


class FileChangedError(PosternError):
    """The file was written to while it was being uploaded."""


class TransportError(PosternError):
    """No whole answer came. The call may have been carried out all the same."""


class ProblemError(PosternError):
    """The server refused the call. `code` is stable, and `retry_after` is in seconds."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str | list[FieldError],
        retry_after: float | None = None,
        request_id: str | None = None,
    ) -> None:
        super().__init__(status, code, detail, retry_after, request_id)
        self.status = status
        self.code = code
        self.detail = detail
        self.retry_after = retry_after
        self.request_id = request_id

    def __str__(self) -> str:
        message = self.detail if isinstance(self.detail, str) else "; ".join(map(_describe, self.detail))
        return f"{message} ({self.status} {self.code})"


def _describe(field: FieldError) -> str:
    path = ".".join(map(str, field["loc"][1:]))
    return f"{path}: {field['msg']}" if path else field["msg"]
