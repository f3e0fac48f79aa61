"""Requests, answers and the retry rule. It does no I/O, so both clients share it."""

import json
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.utils import mktime_tz, parsedate_tz
from typing import Any
from urllib.parse import quote

import httpx

from ._errors import PosternError, ProblemError, TransportError
from ._operations import AUTHENTICATED, PUBLIC, RAW

DEFAULT_BASE_URL = "http://127.0.0.1:8484"
UPLOAD_CHUNK_BYTES = 256 << 10
CONNECT_SECONDS = 10.0
FIRST_BACKOFF_SECONDS = 0.25
LONGEST_WAIT_SECONDS = 60.0


@dataclass(frozen=True, repr=False)
class Request:
    method: str
    url: str
    headers: dict[str, str]
    timeout: httpx.Timeout
    #: Whether a second try is harmless when the first may have been carried out.
    repeatable: bool


@dataclass(frozen=True)
class Connection:
    base_url: str
    api_key: str | None = field(repr=False)
    timeout: float | None
    max_retries: int

    def operation(self, id: str, idempotency_key: str | None) -> Request:
        headers = {"Content-Type": "application/json"}
        if self.api_key and id not in PUBLIC:
            headers["Authorization"] = f"Bearer {self.api_key}"
            headers["Idempotency-Key"] = idempotency_key or str(uuid.uuid4())
        # Building a large image's pyramid takes as long as it takes.
        timeout = httpx.Timeout(None if id == "uploads.complete" else self.timeout, connect=CONNECT_SECONDS)
        # A public operation ignores the idempotency key, and an unknown one may be public.
        repeatable = bool(self.api_key) and id in AUTHENTICATED
        return Request("POST", f"{self.base_url.rstrip('/')}/v1/op/{quote(id, safe='')}", headers, timeout, repeatable)

    def upload(self, upload_url: str, size: int) -> Request:
        timeout = httpx.Timeout(self.timeout, connect=CONNECT_SECONDS)
        return Request("PUT", upload_url, {"Content-Length": str(size)}, timeout, repeatable=True)

    def wait_or_raise(self, request: Request, failure: httpx.Response | httpx.RequestError, retries: int) -> float:
        """Return the seconds until the next try, or raise if there is to be none."""
        wait = FIRST_BACKOFF_SECONDS * (1 << min(retries, 7))
        error: PosternError
        if isinstance(failure, httpx.Response):
            error = _read_problem(failure)
            passing = error.status in (429, 503) or (request.repeatable and error.status in (502, 504))
            wait = wait if error.retry_after is None else error.retry_after
        else:
            error = TransportError(f"No answer from {self.base_url}: {type(failure).__name__}: {failure}")
            error.__cause__ = failure
            passing = request.repeatable or isinstance(failure, httpx.ConnectError | httpx.ConnectTimeout)
        if not passing or retries >= self.max_retries or wait > LONGEST_WAIT_SECONDS:
            raise error
        return wait


def encode(body: Mapping[str, Any] | None) -> bytes:
    return json.dumps(dict(body or {}), allow_nan=False).encode()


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
        code, detail = "http_error", f"The server answered {response.status_code}"
    retry_after = _seconds_until(response.headers.get("Retry-After", ""))
    return ProblemError(response.status_code, code, detail, retry_after, response.headers.get("X-Request-Id"))


def _seconds_until(retry_after: str) -> float | None:
    if retry_after.isdecimal():
        return float(retry_after)
    date = parsedate_tz(retry_after)
    return None if date is None else max(0.0, mktime_tz(date) - time.time())
