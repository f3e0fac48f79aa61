"""Sheets and band files draw as the one file that they were cut from."""

import os

import numpy as np
import pytest
from rasterio.transform import Affine, from_origin
from saving import (
    COLOUR,
    COLUMN,
    DISC,
    HEIGHTS,
    ROW,
    SIDE,
    UTM,
    save,
    save_unplaced,
    wkt,
    world_file,
)

RED, GREEN, BLUE = COLOUR.astype("uint16") * 8
INFRARED = (1500 + ROW * 10).astype("uint16")


def sheets(pixels, side, collar=0, fill=0):
    """Each one's name, pixels and transform."""
    for top, left in np.ndindex(SIDE // side, SIDE // side):
        part = pixels[..., top * side : (top + 1) * side, left * side : (left + 1) * side]
        part = np.pad(part, [(0, 0)] * (part.ndim - 2) + [(collar, collar)] * 2, constant_values=fill)
        yield f"sheet_{top}_{left}", part, UTM["transform"] @ Affine.translation(left * side - collar, top * side - collar)


@pytest.mark.parametrize("side", [120, 40])
@pytest.mark.parametrize("profile", ["default", "hillshade", "elevation"])
def test_height_sheets_have_one_stretch_and_no_seams(share, job, tmp_path, side, profile):
    for name, part, transform in sheets(HEIGHTS, side):
        save(job / f"{name}.tif", part, transform=transform)
    mosaic, whole = share(job).map, share(save(tmp_path / "tidy.tif", HEIGHTS)).map
    mosaic.assert_like(whole, profile, share=0.001)
    mosaic.assert_like(whole, profile, zoom_out=2, share=0.1)


@pytest.mark.parametrize(("fill", "nodata"), [(0, 0), (255, 255), (0, None), (255, None)])
def test_a_collar_never_covers_a_neighbour(share, job, tmp_path, fill, nodata):
    for name, part, transform in sheets(COLOUR, 80, collar=8, fill=fill):
        save(job / f"{name}.tif", part, transform=transform, nodata=nodata)
    framed = np.pad(COLOUR, [(0, 0), (8, 8), (8, 8)], constant_values=fill)
    tidy = save(tmp_path / "tidy.tif", framed, transform=UTM["transform"] @ Affine.translation(-8, -8), nodata=nodata)
    share(job).map.assert_as_gdal_draws(tidy, share=0.001)


@pytest.mark.parametrize("fill", [0, 255])
@pytest.mark.parametrize(("ending", "options"), [("jpg", {"quality": 85}), ("tif", {"compress": "jpeg"})])
def test_nor_does_one_that_compression_has_blurred(share, job, tmp_path, fill, ending, options):
    for name, part, transform in sheets(COLOUR, 120, collar=11, fill=fill):
        save(job / f"{name}.{ending}", part, transform=transform, **options)
    tidy = share(save(tmp_path / "tidy.tif", COLOUR)).map
    got, wanted = share(job).map.picture(window=tidy.window()), tidy.picture()
    assert (np.abs(got - wanted).max(-1)[wanted[..., 3] > 0] > 60).mean() < 0.002


def test_sheets_with_world_files(share, job, tmp_path):
    for name, part, transform in sheets(COLOUR, 120):
        save_unplaced(job / f"{name}.png", part)
        (job / f"{name}.pgw").write_text(world_file(transform))
        (job / f"{name}.prj").write_text(wkt())
    share(job).map.assert_as_gdal_draws(save(tmp_path / "tidy.tif", COLOUR))


def test_sheets_with_their_bands_in_another_order_are_not_joined(share, job):
    for (name, part, transform), bands in zip(sheets(COLOUR, 120), [("red", "green", "blue"), ("blue", "green", "red")]):
        save(job / f"{name}.tif", part, transform=transform, attributes={"descriptions": bands})
    assert len(share(job).layers) == 2


def test_a_job_has_a_layer_for_each_thing(share, job):
    for kind, pixels in [("ortho", COLOUR), ("dsm", HEIGHTS), ("dtm", HEIGHTS - 5)]:
        for name, part, transform in sheets(pixels, 120):
            save(job / f"{kind}_{name[6:]}.tif", part, transform=transform)
    save(job / "last year" / "ortho 2025.tif", COLOUR * DISC)
    save_unplaced(job / "photos" / "gate.jpg", COLOUR)
    (job / "broken.tif").write_bytes(b"II*\0 and no more")
    delivery = share(job)
    assert sorted(delivery.layers) == ["dsm", "dtm", "ortho", "ortho 2025"]
    assert next(iter(delivery.layers)).startswith("ortho")
    assert len(delivery.warnings) == 1 and "broken.tif" in delivery.warnings[0]
    low = [delivery.layers[name].tilejson()["color_legend"]["low"] for name in ("dsm", "dtm")]
    assert low[0] - low[1] == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("T33UUP_20240601T100559_{}_10m.jp2", ["B02", "B03", "B04", "B08"]),
        ("LC08_L2SP_191026_20240601_SR_{}.TIF", ["B2", "B3", "B4", "B5"]),
        ("LE07_L2SP_191026_20020601_SR_{}.TIF", ["B1", "B2", "B3", "B4"]),
        ("Green Lane_transparent_reflectance_{}.tif", ["blue", "green", "red", "nir"]),
        ("result_{}.tif", ["Blue", "Green", "Red", "NIR"]),
    ],
)
def test_band_files(share, job, tmp_path, pattern, names):
    for name, band in zip(names, [BLUE, GREEN, RED, INFRARED]):
        options = {"driver": "JP2OpenJPEG", "reversible": "YES", "quality": 100} if "jp2" in pattern else {}
        save(job / pattern.format(name), band, **options)
    bands = {"descriptions": ("red", "green", "blue", "nir")}
    ours, tidy = share(job).map, share(save(tmp_path / "a.tif", np.stack([RED, GREEN, BLUE, INFRARED]), attributes=bands))
    for profile in ["default", "false_color", "ndvi"]:
        ours.assert_like(tidy.map, profile)


def test_band_files_with_no_blue_show_false_colour(share, job):
    for name, band in [("green", GREEN), ("red", RED), ("red edge", COLUMN.astype("uint16")), ("nir", INFRARED)]:
        save(job / f"field_{name}.tif", band)
    field = share(job).map
    field.assert_shows(field.picture("false_color"), "default", share=0)


def test_the_finest_picture_comes_first_and_then_the_latest(share, job):
    for name, metres, day in (("a", 2, 1), ("b", 2, 30), ("c", 8, 60)):
        path = save(job / f"{name}.tif", COLOUR, transform=from_origin(400_000, 5_300_000, metres, metres))
        os.utime(path, (day * 86400, day * 86400))
    assert list(share(job).layers) == ["b", "a", "c"]
