"""When to try again: a few times for a call, and for a length of time during an upload."""

import random
import time

import httpx

from ._errors import PosternError, ProblemError, TransportError
from ._protocol import Connection, Request, Steps

FIRST_BACKOFF_SECONDS = 0.25
LONGEST_WAIT_SECONDS = 60.0
LONGEST_OUTAGE_BACKOFF_SECONDS = 8.0


def send(connection: Connection, request: Request) -> Steps[httpx.Response]:
    """Send a request until it succeeds, or until another try would be useless or unsafe."""
    retries = 0
    while True:
        try:
            return (yield from connection.attempt(request))
        except PosternError as error:
            asked = _retry_after(error)
            wait = _backoff(retries) if asked is None else asked
            if not _may_retry(request, error) or retries >= connection.max_retries or wait > LONGEST_WAIT_SECONDS:
                raise
        yield wait
        retries += 1


class Patience:
    """Waits out failures, until they have gone on for `seconds` with no progress between them."""

    def __init__(self, connection: Connection, seconds: float) -> None:
        self._connection, self._seconds = connection, seconds
        self._deadline: float | None = None
        self._retries = 0

    def renew(self) -> None:
        self._deadline, self._retries = None, 0

    def wait(self, error: PosternError) -> Steps[None]:
        """Sleep until the next try, or raise `error` if there is to be none."""
        if self._deadline is None:
            self._deadline = time.monotonic() + self._seconds
        left, asked = self._deadline - time.monotonic(), _retry_after(error) or 0.0
        if asked >= left:
            raise error
        # Clients that one outage cut off should not all come back at once.
        backoff = min(_backoff(self._retries), LONGEST_OUTAGE_BACKOFF_SECONDS) * random.uniform(0.5, 1)
        self._retries += 1
        yield min(max(asked, backoff), left)

    def send(self, request: Request) -> Steps[httpx.Response]:
        """For a request that is harmless to repeat."""
        while True:
            try:
                return (yield from self._connection.attempt(request))
            except PosternError as error:
                if not may_pass(error):
                    raise
                yield from self.wait(error)


def may_pass(error: PosternError) -> bool:
    if not isinstance(error, ProblemError):
        return isinstance(error, TransportError)
    is_outage = error.status >= 500 and error.status not in (501, 505, 507)
    return is_outage or error.status in (408, 423, 429) or error.code == "incomplete_body"


def _may_retry(request: Request, error: PosternError) -> bool:
    if isinstance(error, ProblemError):
        return error.status in (429, 503) or (request.repeatable and error.status in (502, 504))
    return request.repeatable or isinstance(error.__cause__, httpx.ConnectError | httpx.ConnectTimeout)


def _backoff(retries: int) -> float:
    return FIRST_BACKOFF_SECONDS * (1 << min(retries, 7))


def _retry_after(error: PosternError) -> float | None:
    return error.retry_after if isinstance(error, ProblemError) else None
