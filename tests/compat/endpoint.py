"""A receiver of webhooks on loopback that can put events off."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Endpoint(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.accepting = True
        #: The body and headers of each event that it accepted.
        self.received = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        accepting = self.server.accepting
        if accepting:
            self.server.received.append((body, dict(self.headers)))
        self.send_response_only(204 if accepting else 500)
        self.end_headers()
