"""A proxy on loopback that misbehaves on request. A fault is a function of the request's handler."""

from contextlib import closing, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class Proxy(ThreadingHTTPServer):
    """`rule` gets each request, and returns a fault or nothing. Requests go to `seen`."""

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), Relay)
        self.upstream, self.url = urlsplit(upstream).netloc, f"http://127.0.0.1:{self.server_port}"
        self.rule, self.seen = lambda _: None, []

    def script(self, name, *faults):
        """The next requests of this name meet these faults in turn."""
        left = list(faults)
        self.rule = lambda request: left.pop(0) if request.name == name and left else None

    def named(self, name):
        return [request for request in self.seen if request.name == name]


class Relay(BaseHTTPRequestHandler):
    def relay(self):
        # An operation's id, or else the method.
        self.name = self.path.removeprefix("/v1/op/") if self.command == "POST" else self.command
        self.length, self.offset = (int(self.headers.get(name, 0)) for name in ("Content-Length", "Upload-Offset"))
        self.server.seen.append(self)
        with suppress(ConnectionError):
            (self.server.rule(self) or forward)(self)

    do_POST = do_PATCH = do_HEAD = relay

    def ask(self, body):
        with closing(HTTPConnection(self.server.upstream)) as upstream:
            upstream.request(self.command, self.path, body, dict(self.headers))
            if len(body) < self.length:
                # The server has dealt with the break once it answers or hangs up.
                upstream.sock.shutdown(1)
            response = upstream.getresponse()
            return response.status, {name.lower(): value for name, value in response.getheaders()}, response.read()

    def answer(self, status, headers, body):
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


def forward(request):
    request.answer(*request.ask(request.rfile.read(request.length)))


def hang_up(request):
    pass


def lose_answer(request):
    request.ask(request.rfile.read(request.length))


def stall(request):
    """Takes all, says nothing, and lasts until the client leaves."""
    request.rfile.read()


def cut_after(count):
    return lambda request: request.ask(request.rfile.read(count))


def refuse(status):
    def fault(request):
        request.rfile.read(request.length)
        request.answer(status, {"content-length": "0"}, b"")

    return fault


def cut_answer(*, keep_length=True):
    def fault(request):
        status, headers, body = request.ask(request.rfile.read(request.length))
        request.answer(status, headers if keep_length else {}, body[: len(body) // 2])

    return fault
