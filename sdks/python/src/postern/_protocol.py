"""Requests and answers. Logic is written as `Steps`, which do no network I/O, so both clients share it."""

import json
import time
import uuid
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from email.utils import mktime_tz, parsedate_tz
from typing import Any, TypeAlias, TypeVar
from urllib.parse import quote

import httpx

from ._errors import PosternError, ProblemError, TransportError
from ._operations import AUTHENTICATED, PUBLIC, RAW
from ._source import Chunk

DEFAULT_BASE_URL = "http://127.0.0.1:8484"
CONNECT_SECONDS = 10.0
#: The code of a refusal that did not come from Postern, or came without a body.
HTTP_ERROR = "http_error"


@dataclass(frozen=True, repr=False)
class Request:
    method: str
    url: str
    headers: dict[str, str]
    #: The longest silence, in seconds.
    timeout: float | None
    #: Whether a second try is harmless when the first may have been carried out.
    repeatable: bool
    content: bytes | Chunk = b""
    #: Whether the body of a success is left unread.
    streamed: bool = False

    def build(self, http: httpx.Client | httpx.AsyncClient, content: Any) -> httpx.Request:
        timeout = httpx.Timeout(self.timeout, connect=CONNECT_SECONDS)
        return http.build_request(self.method, self.url, headers=self.headers, timeout=timeout, content=content)


T = TypeVar("T")
#: Yields a request to get its response, or seconds to sleep. What either raises is thrown in.
Steps: TypeAlias = Generator[Request | float, Any, T]


@dataclass
class Connection:
    base_url: str
    api_key: str | None = field(repr=False)
    timeout: float | None
    max_retries: int
    #: Until then, silence more likely means a wrong address than an outage.
    has_answered: bool = False

    def url(self, path: str) -> str:
        return self.base_url.rstrip("/") + path

    def operation(self, id: str, body: Mapping[str, Any] | None, idempotency_key: str | None = None) -> Request:
        headers = {"Content-Type": "application/json"}
        if self.api_key and id not in PUBLIC:
            headers["Authorization"] = f"Bearer {self.api_key}"
            headers["Idempotency-Key"] = idempotency_key or str(uuid.uuid4())
        fields = dict(body or {})
        # Building a large image's pyramid takes as long as it takes.
        timeout = None if id == "uploads.complete" and fields.get("wait") is not False else self.timeout
        # A public operation ignores the idempotency key, and an unknown one may be public.
        repeatable = bool(self.api_key) and id in AUTHENTICATED
        content = json.dumps(fields, allow_nan=False).encode()
        return Request("POST", self.url(f"/v1/op/{quote(id, safe='')}"), headers, timeout, repeatable, content)

    def attempt(self, request: Request) -> Steps[httpx.Response]:
        """Send a request once, and raise unless it succeeds."""
        try:
            response: httpx.Response = yield request
        except httpx.RequestError as error:
            # The rest of the URL may hold a secret.
            raise TransportError(f"No answer from {self.base_url}: {type(error).__name__}: {error}") from error
        if not response.is_success:
            raise _read_problem(response)
        self.has_answered = True
        return response


def decode(id: str, response: httpx.Response) -> Any:
    # A download can be a JSON file, so the media type alone does not tell.
    is_file = "Content-Disposition" in response.headers
    is_json = response.headers.get("Content-Type", "").startswith("application/json")
    is_known = id in PUBLIC or id in AUTHENTICATED
    if id in RAW or (not is_known and (is_file or not is_json)):
        return response.content
    try:
        return response.json()
    except ValueError as error:
        raise PosternError(f"The answer to {id} is not JSON. Is base_url a Postern server?") from error


def _read_problem(response: httpx.Response) -> ProblemError:
    try:
        problem = response.json()
        code, detail = problem["code"], problem["detail"]
    except (ValueError, KeyError, TypeError):
        code, detail = HTTP_ERROR, f"The server answered {response.status_code}"
    retry_after = _seconds_until(response.headers.get("Retry-After", ""))
    return ProblemError(response.status_code, code, detail, retry_after, response.headers.get("X-Request-Id"))


def _seconds_until(retry_after: str) -> float | None:
    if retry_after.isdecimal():
        return float(retry_after)
    date = parsedate_tz(retry_after)
    return None if date is None else max(0.0, mktime_tz(date) - time.time())
