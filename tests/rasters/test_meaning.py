"""Scales, units, names, fill values and classes."""

import numpy as np
import pytest
from saving import COLOUR, COLUMN, DISC, HEIGHTS, ROW, beside, placed, save

BLUE, GREEN, RED, INFRARED = (np.full(ROW.shape, value) + ROW / 1e5 for value in (0.2, 0.08, 0.04, 0.45))


def assert_ndvi_is(image, wanted):
    legend, pixels = image.tilejson("ndvi")["color_legend"], image.picture("ndvi")
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in legend["colors"]])
    values = np.linspace(legend["low"], legend["high"], len(stops))
    colour = [np.interp(wanted, values, channel) for channel in stops.T]
    assert np.abs(np.median(pixels[pixels[..., 3] > 0], axis=0)[:3] - colour).max() < 6


@pytest.mark.parametrize(("scale", "offset"), [(2.75e-5, -0.2), (1e-4, -0.1)])
@pytest.mark.parametrize("options", [{}, {"profile": "GeoTIFF"}], ids=["in the file", "in aux.xml"])
@pytest.mark.parametrize(
    "names", [("B2", "B3", "B4", "B8"), ("SR_B2", "SR_B3", "SR_B4", "SR_B5"), ("Blue", "Green", "Red", "Near infrared")]
)
def test_ndvi_is_of_scaled_values_from_the_named_bands(share, job, scale, offset, options, names):
    stored = ((np.stack([BLUE, GREEN, RED, INFRARED]) - offset) / scale).astype("uint16")
    attributes = {"descriptions": names, "scales": [scale] * 4, "offsets": [offset] * 4}
    path = save(job / "a.tif", stored, attributes=attributes, photometric="rgb", **options)
    assert beside(path, ".aux.xml").exists() == bool(options)
    assert_ndvi_is(share(path).map, 0.83)


@pytest.mark.parametrize(
    ("pixels", "options", "unit", "per_metre"),
    [
        ((HEIGHTS * 100).round().astype("int32"), {"attributes": {"scales": [0.01], "units": ["metre"]}}, "m", 1),
        (((HEIGHTS - 300) * 200).astype("uint16"), {"attributes": {"scales": [0.005], "offsets": [300]}}, None, 1),
        (HEIGHTS / np.float32(0.3048), {"attributes": {"units": ["ft"]}}, "ft", 1 / 0.3048),
        (HEIGHTS, {"crs": "EPSG:32633+3855"}, "m", 1),
    ],
)
def test_heights_are_told_and_shaded_in_their_unit(share, job, tmp_path, pixels, options, unit, per_metre):
    ours, tidy = share(save(job / "dem.tif", pixels, **options)).map, share(save(tmp_path / "a.tif", HEIGHTS)).map
    legend = ours.tilejson("elevation")["color_legend"]
    assert legend.get("unit") == unit
    assert legend["high"] == pytest.approx(tidy.tilejson("elevation")["color_legend"]["high"] * per_metre, rel=1e-3)
    assert ours.tilejson()["suggested_profile"] == "elevation"
    ours.assert_like(tidy, "hillshade")


def test_a_vertical_system_in_feet(share, job):
    path = save(job / "a.tif", HEIGHTS, **placed("EPSG:2263", -74, 40.7) | {"crs": "EPSG:2263+6360"})
    assert "ft" in share(path).map.tilejson()["color_legend"]["unit"]


@pytest.mark.parametrize(
    ("kind", "fill"),
    [("float32", -9999), ("int16", -32768), ("float32", 3.4028235e38), ("float64", -1.797e308), ("int32", -9999)],
)
def test_undeclared_fill(share, job, tmp_path, kind, fill):
    pixels = np.where(DISC, HEIGHTS.astype(kind), np.array(fill, kind))
    delivery = share(save(job / "a.tif", pixels))
    assert len(delivery.warnings) == 1 and "fill" in delivery.warnings[0]
    delivery.map.assert_like(share(save(tmp_path / "a.tif", pixels, nodata=fill)).map, "elevation")


def test_the_sea_floor_is_no_fill(share, job):
    delivery = share(save(job / "a.tif", (-9900 - ROW).astype("int16")))
    assert delivery.warnings == [] and delivery.map.tilejson()["color_legend"]["low"] < -10_100


def test_classes_never_blend(share, job):
    rows, columns = np.mgrid[:1500, :1500]
    cover = share(save(job / "a.tif", np.array([10, 20, 80], "uint8")[(rows // 7 + columns // 5) % 3])).map
    tilejson = cover.tilejson("classes")
    assert tilejson["suggested_profile"] == "classes"
    assert [entry["value"] for entry in tilejson["color_legend"]["classes"]] == [10, 20, 80]
    for profile in ["classes", "default"]:
        pixels = cover.picture(profile, cover.window(zoom_out=3))
        assert len(np.unique(pixels[pixels[..., 3] > 0], axis=0)) == 3


def test_classes_flag(share, job):
    path = save(job / "a.tif", np.where(DISC, 211, 312).astype("int16"))
    assert share(path, "--classes").map.tilejson()["suggested_profile"] == "classes"


def test_white_is_zero_in_16_bits(share, job, tmp_path):
    pixels = (COLUMN * 200).astype("uint16")
    inverted = share(save(tmp_path / "a.tif", 65535 - pixels)).map
    share(save(job / "a.tif", pixels, photometric="miniswhite")).map.assert_like(inverted)


@pytest.mark.parametrize(("name", "advice"), [("a.zip", "unpack"), ("a.ecw", "GeoTIFF"), ("a.SID", "GeoTIFF")])
def test_what_cannot_be_drawn_is_stored_with_advice(share, job, name, advice):
    (job / name).write_bytes(COLOUR.tobytes())
    delivery = share(job / name, "--download")
    assert delivery.layers == {} and advice in delivery.warnings[0]
