import socket

import pytest

from postern import ProblemError, TransportError

OK = (200, {}, '{"id": "1"}')
HANG_UP = None
BAD_GATEWAY = (502, {"Content-Type": "text/html"}, "<h1>Bad gateway</h1>")


def limited(retry_after):
    return (429, {"Retry-After": retry_after}, '{"code": "rate_limited", "detail": "Slow down"}')


def test_retries_honour_retry_after_and_share_one_idempotency_key(connect, mock):
    mock.answers = [limited("1"), HANG_UP, BAD_GATEWAY, OK, OK]
    client = connect(api_key="key", base_url=f"{mock.url}/sub/")
    assert client.op("projects.create", {"name": "a"}) == {"id": "1"}
    client.op("projects.create", {"name": "a"})
    *tries, next_call = [request.headers["Idempotency-Key"] for request in mock.seen]
    assert len(set(tries)) == 1 and next_call not in tries
    assert mock.seen[1].at - mock.seen[0].at >= 1
    assert (mock.seen[0].path, mock.seen[0].headers["Authorization"]) == ("/sub/v1/op/projects.create", "Bearer key")


@pytest.mark.parametrize(("answer", "error"), [(HANG_UP, TransportError), (BAD_GATEWAY, ProblemError)])
@pytest.mark.parametrize(("api_key", "id"), [(None, "share.access"), ("key", "share.access"), ("key", "newer.op")])
def test_a_call_that_may_have_spent_a_view_is_not_repeated(connect, mock, answer, error, api_key, id):
    mock.answers = [answer, OK]
    with pytest.raises(error):
        connect(api_key=api_key, base_url=mock.url).op(id)
    assert len(mock.seen) == 1


def test_a_refused_public_call_is_repeated_and_carries_no_key(connect, mock):
    mock.answers = [limited("Thu, 01 Jan 2015 00:00:00 GMT"), OK]
    assert connect(api_key="key", base_url=mock.url).op("share.access") == {"id": "1"}
    assert [request.headers["Authorization"] for request in mock.seen] == [None, None]


@pytest.mark.parametrize(("retry_after", "tries"), [(0, 3), (3600, 1)])
def test_retries_are_bounded_in_number_and_wait(connect, mock, retry_after, tries):
    mock.answers = [limited(str(retry_after))] * 4
    with pytest.raises(ProblemError, match="Slow down") as caught:
        connect(api_key="key", base_url=mock.url, max_retries=2).op("auth.whoami")
    assert (caught.value.status, caught.value.code, caught.value.retry_after) == (429, "rate_limited", retry_after)
    assert len(mock.seen) == tries


def test_a_redirect_is_not_followed(connect, mock):
    mock.answers = [(307, {"Location": f"{mock.url}/elsewhere"}, ""), OK]
    with pytest.raises(ProblemError, match="307 http_error"):
        connect(base_url=mock.url).op("share.access")


def test_a_server_that_is_down_is_named(connect):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(TransportError, match=url):
            connect(base_url=url, max_retries=1).op("share.access")


def test_unknown_ids_give_json_or_bytes(connect, mock):
    mock.answers = [OK, (200, {"Content-Type": "image/png"}, "png"), (200, {"Content-Disposition": "attachment"}, "{}")]
    client = connect(base_url=mock.url)
    assert [client.op("newer.op") for _ in range(3)] == [{"id": "1"}, b"png", b"{}"]
