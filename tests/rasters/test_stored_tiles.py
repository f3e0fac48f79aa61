"""COGs on the web tile grid, whose blocks go out as they are wherever that changes no pixel."""

import io
import json

import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio.shutil import copy
from rasterio.transform import from_origin
from rasterio.warp import transform
from saving import HALF_WORLD, save

Z, X, Y = 16, 34_000, 22_000
PIXEL = 2 * HALF_WORLD / 2**Z / 256
ROW, COLUMN = np.mgrid[:1024, :1024]
COLOUR = np.stack([128 + 100 * np.sin(COLUMN / 24), 128 + 100 * np.cos(ROW / 21), 20 + (ROW + COLUMN) / 10])
GRID = from_origin(X * 256 * PIXEL - HALF_WORLD, HALF_WORLD - Y * 256 * PIXEL, PIXEL, PIXEL)
JPEG_TILES = {"crs": "EPSG:3857", "transform": GRID, "tiled": True, "compress": "jpeg", "photometric": "ycbcr"}
WHOLE, HOLED = {"z": Z, "x": X + 2, "y": Y + 1}, {"z": Z, "x": X, "y": Y}
COARSE = {"z": Z - 1, "x": X // 2 + 1, "y": Y // 2}


def save_cog(job, compress="JPEG"):
    """Four tiles by four, with a hole in the first."""
    alpha = np.where(np.hypot(ROW - 100, COLUMN - 100) < 50, 0, 255)
    pixels = np.vstack([COLOUR, alpha[None]]).astype("uint8")
    source = save(job.parent / "source.tif", pixels, crs="EPSG:3857", transform=GRID, photometric="rgb", alpha="yes")
    copy(source, job / "grid.tif", driver="COG", tiling_scheme="GoogleMapsCompatible", compress=compress)
    return job / "grid.tif"


def get(layer, tile, **fields):
    return layer.call("share.tile.render", **tile, **fields)


def is_from(path, response):
    """Whether it ends in bytes that the file holds."""
    return response.content[-400:] in path.read_bytes()


def pixels_of(response):
    return np.asarray(Image.open(io.BytesIO(response.content)).convert("RGBA")).astype(int)


def assert_like_the_png(layer, tile, response, **fields):
    exact, got = pixels_of(get(layer, tile, **fields)), pixels_of(response)
    assert np.abs(got[..., :3] * (got[..., 3:] > 0) - exact[..., :3]).mean() < 3


@pytest.mark.parametrize("kind", ["jpeg", "webp"])
def test_a_whole_block_goes_out_as_it_is_and_one_with_a_hole_is_rendered(share, job, kind):
    path = save_cog(job, kind)
    delivery = share(job)
    layer, other = delivery.map, {"jpeg": "webp", "webp": "jpeg"}[kind]
    assert layer.tilejson()["stored_format"] == kind
    sent = 0
    for tile, fields, stored, media_type in [
        (WHOLE, {"format": kind}, True, kind),
        (COARSE, {"format": kind}, True, kind),
        (HOLED, {"format": kind}, False, kind),
        (WHOLE | {"z": Z + 1, "x": 2 * X + 4, "y": 2 * Y + 2}, {"format": kind}, False, kind),
        (WHOLE, {"format": other}, False, other),
        (WHOLE, {"format": kind, "quality": 85}, False, kind),
        (WHOLE, {"format": kind, "quality": 85, "fallback": "png"}, True, kind),
        (HOLED, {"format": kind, "fallback": "png"}, False, "png"),
    ]:
        response = get(layer, tile, **fields)
        assert (is_from(path, response), response.headers["content-type"]) == (stored, f"image/{media_type}"), fields
        assert_like_the_png(layer, tile, response)
        sent += 2
    usage = delivery.owner.call("usage.current", organization_id=delivery.link["organization_id"]).json()
    assert usage["totals"]["tiles"] == sent


def test_a_tile_url_takes_a_fallback(share, job):
    path = save_cog(job)
    layer = share(job).map
    url = layer.tilejson()["tiles"][0].replace(".png?", ".jpg?fallback=webp&quality=70&")
    assert is_from(path, layer.http.get(url.format(**WHOLE)))
    holed = layer.http.get(url.format(**HOLED))
    assert holed.headers["content-type"] == "image/webp" and pixels_of(holed)[100, 100, 3] == 0
    assert layer.http.get(url.replace("=webp", "=gif").format(**WHOLE)).status_code == 422


def test_no_block_passes_a_limit_that_would_change_it(share, job, tmp_path):
    path = save_cog(job)
    corners = [GRID @ corner for corner in [(400, 100), (900, 100), (900, 650), (400, 650), (400, 100)]]
    ring = list(zip(*transform("EPSG:3857", "EPSG:4326", *zip(*corners))))
    (tmp_path / "area.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    crossed, outside = WHOLE | {"x": X + 1}, WHOLE | {"y": Y + 3}
    # First through a plain link, so that the cache holds the blocks.
    plain = share(job)
    assert all(is_from(path, get(plain.map, tile, format="jpeg")) for tile in (WHOLE, COARSE, crossed, outside))
    for flags, stored, rendered in [
        (["--area", tmp_path / "area.geojson"], [WHOLE], [crossed, outside, COARSE]),
        ([f"--max-zoom={Z - 1}"], [COARSE], [WHOLE]),
        (["--watermark=Proof"], [], [WHOLE, COARSE]),
    ]:
        layer = share(f"--same-as={plain.link['id']}", *flags).map
        assert layer.tilejson()["stored_format"] == ("jpeg" if stored == [COARSE] else None)
        for tile in stored + rendered:
            response = get(layer, tile, format="jpeg")
            assert is_from(path, response) == (tile in stored), (flags, tile)
            assert_like_the_png(layer, tile, response)


def test_no_block_passes_a_style_that_would_change_it(share, job):
    path = save_cog(job)
    delivery = share(path)
    as_stored = {"bands": [1, 2, 3], "rescale": [[0, 255]] * 3}
    changes = [{}, {"bands": [3, 2, 1]}, {"rescale": [[0, 254]] * 3}, {"nodata": 128}, {"resampling": "bilinear"}]
    for number, change in enumerate(changes):
        profile = {"item_id": delivery.link["target_id"], "name": str(number), "type": "rgb"}
        delivery.owner.call("visualization.profile.create", **profile, config=as_stored | change)
        assert is_from(path, get(delivery.map, WHOLE, format="jpeg", profile=str(number))) == (not change), change
        assert (delivery.map.tilejson(str(number))["stored_format"] is None) == bool(change)


@pytest.mark.parametrize(
    "unlike",
    [
        {"transform": GRID @ rasterio.Affine.translation(0.6, 0)},
        {"transform": GRID @ rasterio.Affine.translation(0, 1024) @ rasterio.Affine.scale(1, -1)},
        {"blockxsize": 512, "blockysize": 512},
        {"photometric": "rgb"},
        {"nodata": 0},
    ],
)
def test_blocks_that_are_not_quite_tiles_are_rendered(share, job, unlike):
    for name, own, stored in [("like.tif", JPEG_TILES, True), ("unlike.tif", JPEG_TILES | unlike, False)]:
        path = save(job / name, COLOUR.astype("uint8"), **own)
        layer = share(path).map
        response = get(layer, WHOLE, format="jpeg")
        assert is_from(path, response) == stored == bool(layer.tilejson()["stored_format"])
        assert_like_the_png(layer, WHOLE, response)


def test_the_padding_of_a_block_on_the_edge_stays_hidden(share, job):
    path = save(job / "ragged.tif", COLOUR[:, :, :767].astype("uint8"), **JPEG_TILES)
    response = get(share(path).map, WHOLE, format="jpeg", fallback="png")
    assert pixels_of(response)[0, 254:, 3].tolist() == [255, 0]


def test_heavy_blocks_are_not_offered_to_the_page(share, job):
    noise = np.random.default_rng(1).integers(0, 256, COLOUR.shape, "uint8")
    path = save(job / "heavy.tif", noise, jpeg_quality=95, **JPEG_TILES)
    layer = share(path).map
    assert layer.tilejson()["stored_format"] is None and is_from(path, get(layer, WHOLE, format="jpeg"))
