import asyncio
import os
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

import postern
from proxy import Proxy


class Blocking:
    """Drives an `AsyncClient` from ordinary code, so that each test covers both clients."""

    def __init__(self, client, runner):
        self.client, self.runner = client, runner

    def __getattr__(self, name):
        return lambda *args, **options: self.runner.run(getattr(self.client, name)(*args, **options))


@pytest.fixture(params=["sync", "async"])
def connect(request):
    clients = []
    with asyncio.Runner() as runner:

        def connect(**options):
            is_sync = request.param == "sync"
            clients.append(postern.Client(**options) if is_sync else Blocking(postern.AsyncClient(**options), runner))
            return clients[-1]

        yield connect
        for client in clients:
            client.close()


class Scripted(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.seen.append(SimpleNamespace(path=self.path, headers=self.headers, body=body, at=time.monotonic()))
        if answer := self.server.answers.pop(0):
            status, headers, content = answer
            self.send_response(status)
            for name, value in {"Content-Type": "application/json", "Content-Length": len(content), **headers}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content.encode())


@pytest.fixture
def mock():
    """Gives its `answers` in turn, each `(status, headers, body)` or None to hang up. Requests go to `seen`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Scripted) as server:
        server.answers, server.seen, server.url = [], [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def proxy():
    """In front of the real server that `sdks/check.sh` starts."""
    with Proxy(os.environ["SDK_TEST_URL"]) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def client(connect, proxy):
    """The owner, through the proxy."""
    return connect(api_key=os.environ["SDK_TEST_TOKEN"], base_url=proxy.url)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "survey.bin"
    path.write_bytes(os.urandom(3_000_000))
    return path
