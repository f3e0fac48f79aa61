"""What the published Geopera clients are tested on. Their defaults name a public host, so every client here is given
the URL of a server on loopback."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from queue import Queue
from threading import Thread
from types import SimpleNamespace

import httpx
import pytest

import scene


@dataclass
class Tenant:
    """An organization of one test's own, with a raster item, and plain calls to set things up."""

    url: str
    service_key: str
    image: bytes
    password = "correct horse"
    expires_at = (datetime.now(UTC) + timedelta(days=1)).isoformat()

    def __post_init__(self):
        self.token = self.service_key
        organization = self.op("organizations.create", name="Survey")
        self.id, self.project_id, self.token = (organization[key] for key in ("id", "project_id", "token"))
        self.item_id = self.op("uploads.complete", upload_id=self.upload())["items"][0]["id"]

    def op(self, id, /, **body):
        response = httpx.post(f"{self.url}/v1/op/{id}", json=body, headers={"X-API-Key": self.token}, timeout=60)
        assert response.status_code == 200, response.text
        return response.json()

    def upload(self):
        """Return the id of an upload that has its file and is not yet complete."""
        upload_id = self.op("uploads.initiate", project_id=self.project_id)["id"]
        signed = self.op("uploads.signed_url", upload_id=upload_id, file_name="scene.tif")
        httpx.put(signed["upload_url"], content=self.image).raise_for_status()
        return upload_id

    @property
    def link_input(self):
        target = {"target_type": "item", "target_id": self.item_id}
        return target | {"password": self.password, "expires_at": self.expires_at}


@pytest.fixture
def tenant(server, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    scene.write(tmp_path / "scene.tif")
    return Tenant(*server, (tmp_path / "scene.tif").read_bytes())


@pytest.fixture
def tool_environment(tenant, tmp_path):
    """The whole environment of the CLI and the MCP server, which would otherwise look for updates."""
    geopera = {"GEOPERA_API_URL": tenant.url, "GEOPERA_API_TOKEN": tenant.token}
    return geopera | {"HOME": str(tmp_path), "FASTMCP_CHECK_FOR_UPDATES": "off"}


@pytest.fixture
def receiver():
    """Takes webhooks on loopback, and queues the body and the headers of each."""
    events = Queue()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            events.put((self.rfile.read(int(self.headers["content-length"])), dict(self.headers)))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}/hook", events=events)
        server.shutdown()
