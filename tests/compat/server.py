"""A store, and a binary that serves it on loopback."""

import json
import re
import subprocess
import time
from contextlib import contextmanager

import httpx
import numpy
import rasterio

from history import run

PASSWORD = "correct horse"


def eventually(find, what):
    deadline = time.monotonic() + 120
    while not (found := find()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.1)
    return found


def geotiff(side):
    """Over 512 pixels a side it gets a pyramid."""
    ramp = numpy.linspace(1, 255, side, dtype="uint8")
    pixels = numpy.stack([*numpy.meshgrid(ramp, ramp), numpy.full((side, side), 90, "uint8")])
    transform = rasterio.Affine(1 / side, 0, 0, 0, -1 / side, 1)
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", side, side, 3, "EPSG:4326", transform, "uint8", compress="deflate") as file:
            file.write(pixels)
        return memory.read()


class Store:
    def __init__(self, folder, relay, **settings):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.settings = {
            "HOME": str(folder),
            "POSTERN_DATA_DIR": str(folder / "data"),
            "POSTERN_BCRYPT_COST": "4",
            "POSTERN_SMTP_URL": relay.url,
            "POSTERN_MAIL_FROM": "postern@example.org",
            "POSTERN_WEBHOOK_NETWORKS": "127.0.0.1",
            **settings,
        }

    def run(self, binary, *arguments):
        return run(binary, *arguments, cwd=self.folder, env=self.settings)

    def init(self, binary):
        return json.loads(self.run(binary, "init", "--json"))

    @contextmanager
    def served_by(self, binary, first):
        log = self.folder / "server.log"
        with log.open("w") as file:
            command = [binary, "serve", "--listen", "127.0.0.1:0"]
            process = subprocess.Popen(command, env=self.settings, stdout=subprocess.DEVNULL, stderr=file)

        def address():
            assert process.poll() is None, f"the server stopped:\n{log.read_text()}"
            return re.search(r'"public_url":"([^"]+)"', log.read_text())

        try:
            with httpx.Client(base_url=eventually(address, "the server")[1], trust_env=False, timeout=120) as http:
                yield Server(http, first)
        finally:
            process.terminate()
            try:
                process.wait(120)
            finally:
                process.kill()


class Server:
    def __init__(self, http, first):
        self.http, self.first, self.url = http, first, str(http.base_url).rstrip("/")
        self.project = {"project_id": first["project_id"]}

    def call(self, id, /, *, by=None, http_headers=None, **fields):
        headers = {"Authorization": f"Bearer {by or self.first['token']}", **(http_headers or {})}
        return self.http.post(f"/v1/op/{id}", json=fields, headers=headers)

    def op(self, id, /, **fields):
        reply = self.call(id, **fields)
        assert reply.status_code == 200, f"{id}: {reply.text}"
        return reply.json() if reply.headers["Content-Type"] == "application/json" else reply.content

    def path(self, url):
        """What stays of a URL when the next server has another port."""
        assert url.startswith(f"{self.url}/")
        return url.removeprefix(self.url)

    def upload_path(self, upload_id, name):
        return self.path(self.op("uploads.signed_url", upload_id=upload_id, file_name=name)["upload_url"])

    def begin_upload(self, name, content, **fields):
        upload_id = self.op("uploads.initiate", **self.project, **fields)["id"]
        self.http.put(self.upload_path(upload_id, name), content=content).raise_for_status()
        return upload_id

    def upload(self, name, content, **fields):
        return self.op("uploads.complete", upload_id=self.begin_upload(name, content, **fields))["items"][0]["id"]

    def share(self, target_id, target_type="item", **terms):
        terms = {"password": PASSWORD, "expires_in_days": 7, **terms}
        return self.op("share.link.create", target_type=target_type, target_id=target_id, **terms)

    def tile_path(self, id, /, **fields):
        """Of a tile that shows part of `geotiff`."""
        return self.path(self.op(id, **fields)["tiles"][0]).format(z=8, x=128, y=127)


def opening(link):
    return {"token": link["token"], "password": PASSWORD}
