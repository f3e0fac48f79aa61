"""Shares what a test has saved, as a user would, and reads its maps."""

import io
import json
import math
import os
import subprocess
from dataclasses import dataclass

import httpx
import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio.transform import from_origin
from rasterio.warp import reproject
from saving import HALF_WORLD


@dataclass
class Map:
    http: httpx.Client
    entry: dict

    def call(self, operation, **fields):
        response = self.http.post(f"/v1/op/{operation}", json=self.entry | fields)
        assert response.status_code == 200, response.text
        return response

    def refusal(self, status, operation, **fields):
        response = self.http.post(f"/v1/op/{operation}", json=self.entry | fields)
        assert response.status_code == status, response.text
        return response.json()["detail"]

    def tilejson(self, profile=None):
        return self.call("share.tilejson", profile=profile).json()

    def window(self, zoom_out=0):
        """The zoom, columns and rows of the tiles that hold the image."""
        tilejson = self.tilejson()
        (west, south, east, north), z = tilejson["bounds"], tilejson["maxzoom"] - zoom_out
        columns = [int((lon / 360 + 0.5) * 2**z) for lon in (west, east)]
        rows = [int((0.5 - math.asinh(math.tan(math.radians(lat))) / math.tau) * 2**z) for lat in (north, south)]
        return z, range(columns[0], columns[1] + 1), range(rows[0], rows[1] + 1)

    def picture(self, profile=None, window=None):
        """Rows of RGBA pixels, black where they are transparent."""
        z, columns, rows = window or self.window()

        def tile(x, y):
            png = self.call("share.tile.render", z=z, x=x, y=y, profile=profile).content
            return np.asarray(Image.open(io.BytesIO(png)).convert("RGBA")).astype(int)

        pixels = np.vstack([np.hstack([tile(x, y) for x in columns]) for y in rows])
        return pixels * (pixels[..., 3:] > 0)

    def assert_shows(self, wanted, profile=None, window=None, share=0.01):
        got = self.picture(profile, window)
        wrong, shown = (np.abs(got - wanted).max(-1) > 8).sum(), (wanted[..., 3] > 0).sum()
        assert shown > 1000 and wrong <= share * shown, f"{wrong} of {shown} pixels differ"

    def assert_as_gdal_draws(self, path, share=0.01):
        """`path` is 8-bit colour."""
        window = z, columns, rows = self.window()
        side = 2 * HALF_WORLD / 2**z
        corner = from_origin(columns[0] * side - HALF_WORLD, HALF_WORLD - rows[0] * side, side / 256, side / 256)
        pixels = np.zeros((4, 256 * len(rows), 256 * len(columns)), "uint8")
        with rasterio.open(path) as file:
            (points, points_crs), rgba = file.gcps, np.vstack([file.read([1, 2, 3]), file.dataset_mask()[None]])
            place = {"gcps": points} if points else {"src_transform": file.transform}
            reproject(rgba, pixels, src_crs=points_crs or file.crs, dst_crs="EPSG:3857", dst_transform=corner, **place)
        pixels = pixels.transpose(1, 2, 0).astype(int)
        self.assert_shows(pixels * (pixels[..., 3:] > 0), window=window, share=share)

    def assert_like(self, other, profile=None, zoom_out=0, share=0.01):
        window = other.window(zoom_out)
        self.assert_shows(other.picture(profile, window), profile, window, share)


@dataclass
class Delivery:
    link: dict
    layers: dict
    visit: Map
    owner: Map

    @property
    def warnings(self):
        return self.link["warnings"]

    @property
    def map(self):
        assert len(self.layers) == 1, (list(self.layers), self.warnings)
        return next(iter(self.layers.values()))


@pytest.fixture
def share(server, tmp_path):
    url, service_key = server
    with httpx.Client(base_url=url, timeout=120, trust_env=False) as http:
        founding = http.post("/v1/op/organizations.create", json={"name": "Survey"}, headers={"X-API-Key": service_key})
        environment = {"HOME": str(tmp_path), "POSTERN_URL": url, "POSTERN_TOKEN": founding.json()["token"]}

        # Public operations ignore it.
        http.headers["X-API-Key"] = environment["POSTERN_TOKEN"]

        def share(path, *flags):
            command = [os.path.abspath(os.environ["POSTERN_BIN"]), "share", path, "--json", *flags]
            link = json.loads(subprocess.check_output(command, env=environment, stdin=subprocess.DEVNULL))
            visit = Map(http, {"token": link["token"], "password": link["password"]}).call("share.access").json()
            entry = {"grant": visit["grant"]}
            layers = Map(http, entry).call("share.layers").json()["layers"]
            maps = {layer["name"]: Map(http, entry | {"layer": layer["id"]}) for layer in layers}
            return Delivery(link, maps, Map(http, entry), Map(http, {}))

        yield share


@pytest.fixture
def job(tmp_path):
    """An empty folder to deliver. What lies in `tmp_path` itself is not part of it."""
    (tmp_path / "job").mkdir()
    return tmp_path / "job"
