"""Values, lengths, areas and volumes, against geometry and PROJ's geodesics."""

import math

import numpy as np
import pytest
import rasterio
from pyproj import Geod, Proj, Transformer
from rasterio.transform import from_origin
from saving import COLOUR, DISC, HEIGHTS, UTM, placed, save

EARTH = Geod(ellps="WGS84")
CONE = math.pi * 12**2 * 6 / 3


def place(column, row, crs=UTM["crs"], transform=UTM["transform"]):
    return list(Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*(transform @ (column, row))))


def around(centre, radius, corners=4):
    ring = [list(EARTH.fwd(*centre, 10 + 360 * corner / corners, radius)[:2]) for corner in range(corners)]
    return [*ring, ring[0]]


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def area(ring):
    return abs(EARTH.polygon_area_perimeter(*zip(*ring))[0])


def polygon(map, *rings, **fields):
    return map.call("share.measure", geometry={"type": "Polygon", "coordinates": rings}, **fields).json()


def line(map, *points):
    return map.call("share.measure", geometry={"type": "LineString", "coordinates": points}).json()


def point(map, at):
    return map.call("share.point", lon=at[0], lat=at[1]).json()


def pile(crs, top, pixel, side=400):
    """Heights in metres of a cone 12 m in radius and 6 m high, on level ground at 400 m, and their placement."""
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*top)
    transform = from_origin(x - side / 2 * pixel, y + side / 2 * pixel, pixel, pixel)
    rows, columns = np.mgrid[:side, :side] + 0.5
    lon, lat = place(columns, rows, crs, transform)
    distance = EARTH.inv(lon, lat, np.full_like(lon, top[0]), np.full_like(lon, top[1]))[2]
    return 400 + np.maximum(0, 6 - distance / 2), {"crs": crs, "transform": transform}


@pytest.mark.parametrize(
    ("crs", "top", "pixel"),
    [
        ("EPSG:32632", [9.0, 47.4], 0.15),
        ("EPSG:3857", [18.9, 69.6], 0.4),
        ("EPSG:4326", [-70.6, -53.2], 2e-6),
        ("EPSG:2263", [-74.0, 40.7], 0.5),
        ("EPSG:32760", [180.0, -16.8], 0.15),
        ("EPSG:3031", [166.7, -77.8], 0.15),
    ],
)
def test_a_pile_has_its_true_volume_in_any_system(share, job, crs, top, pixel):
    heights, placement = pile(crs, top, pixel)
    map, ring = share(save(job / "dsm.tif", heights.astype("float32"), **placement)).map, around(top, 20)
    for outline in (ring, ring[::-1]):
        got = polygon(map, outline)
        assert got["cut_m3"] == pytest.approx(CONE, rel=0.001) and got["fill_m3"] < 0.01
        assert got["area_m2"] == pytest.approx(area(ring), rel=1e-6)
        assert (got["base"], got["base_source"], got["min"]) == (pytest.approx(400), "outline", 400)
        assert got["max"] == pytest.approx(406, abs=0.1) and got["mean"] == pytest.approx(400 + CONE / area(ring))
        assert (got["coverage"], got["from_overview"]) == (1, False)
    halfway = polygon(map, ring, base=403)
    assert halfway["cut_m3"] == pytest.approx(CONE / 8, rel=0.002)
    assert halfway["fill_m3"] == pytest.approx(3 * area(ring) - CONE * 7 / 8, rel=0.001)


def test_heights_in_scaled_feet_give_feet_and_cubic_metres(share, job):
    heights, placement = pile("EPSG:32632", top := [9.0, 47.4], 0.15)
    stored = np.round((heights / 0.3048 - 1000) * 50).astype("int16")
    attributes = {"scales": [0.02], "offsets": [1000], "units": ["feet"]}
    delivery = share(save(job / "ground.tif", stored, attributes=attributes, **placement))
    got = point(delivery.map, top)
    assert (got["unit"], got["metres_per_unit"], got["values"]) == ("ft", 0.3048, [pytest.approx(1332, abs=0.3)])
    got = polygon(delivery.map, around(top, 20))
    assert got["cut_m3"] == pytest.approx(CONE, rel=0.002) and got["base"] == pytest.approx(1312.34, abs=0.02)


def test_a_unit_is_read_before_its_datum_and_a_missing_one_in_feet_is_warned_of(share, job):
    map = share(save(job / "dem.tif", HEIGHTS, attributes={"units": ["ft NAVD88"]})).map
    assert point(map, place(9, 9))["metres_per_unit"] == 0.3048
    delivery = share(save(job / "dem.tif", HEIGHTS, **placed("EPSG:2263", -74, 40.7)))
    assert "taken as metres" in delivery.warnings[0]


def test_an_outline_smaller_than_a_pixel_and_a_hole_count_by_their_area(share, job):
    map, centre = share(save(job / "dem.tif", np.full((240, 240), 10, "float32"))).map, place(100.3, 100.4)
    speck = around(centre, 0.2, 3)
    assert polygon(map, speck, base=0)["cut_m3"] == pytest.approx(10 * area(speck), rel=1e-3)
    shell, hole = around(centre, 90, 7), around(centre, 30, 5)
    got = polygon(map, shell, hole, base=0)
    assert got["area_m2"] == pytest.approx(area(shell) - area(hole))
    assert got["cut_m3"] == pytest.approx(10 * got["area_m2"], rel=1e-5)


def test_only_ground_with_values_counts(share, job):
    map = share(save(job / "dem.tif", np.where(DISC, HEIGHTS, -9999).astype("float32"), nodata=-9999)).map
    ground = 4 / Proj(UTM["crs"]).get_factors(*place(110, 120)).areal_scale
    for ring in (around(place(110, 120), 1000), box(-60, -40, 100, 75)):
        got = polygon(map, ring)
        assert (got["base_source"], got["base"]) == ("lowest", pytest.approx(HEIGHTS[DISC].min()))
        assert got["cut_m3"] == pytest.approx((HEIGHTS[DISC] - got["base"]).sum() * ground, rel=1e-4)
        assert got["coverage"] == pytest.approx(DISC.sum() * ground / area(ring), abs=1e-4)
    elsewhere = polygon(map, ring := box(-170, 10, -160, 20))
    assert (elsewhere["area_m2"], elsewhere["coverage"], elsewhere["cut_m3"]) == (pytest.approx(area(ring)), 0, None)


def test_a_world_grid_is_measured_across_the_antimeridian(share, job):
    world = {"crs": "EPSG:4326", "transform": from_origin(-180, 90, 1, 1)}
    map = share(save(job / "dem.tif", np.full((180, 360), 2, "float32"), **world)).map
    for ring in (box(170, 40, -160, 70), box(-30, -60, 60, 10)):
        assert polygon(map, ring, base=0)["cut_m3"] == pytest.approx(2 * area(ring), rel=0.004)


def test_a_huge_outline_is_read_from_an_overview_and_says_so(share, job):
    side = 6000
    heights = np.broadcast_to(np.linspace(100, 200, side, dtype="float32"), (side, side))
    map = share(save(job / "dem.tif", heights, tiled=True, compress="zstd")).map
    got = polygon(map, ring := around(place(side / 2, side / 2), 5900, 9999), base=100)
    assert got["from_overview"] and got["resolution_m"] == pytest.approx(4, rel=0.01)
    assert got["cut_m3"] == pytest.approx(50 * area(ring), rel=0.001)
    assert not polygon(map, around(place(3000, 3000), 100))["from_overview"]


def test_sheets_are_measured_as_one(share, job):
    heights, placement = pile("EPSG:32632", top := [9.0, 47.4], 0.15)
    for row, column in np.ndindex(2, 2):
        corner = placement["transform"] @ rasterio.Affine.translation(200 * column, 200 * row)
        sheet = heights[200 * row :, 200 * column :][:200, :200].astype("float32")
        save(job / f"dsm_{row}{column}.tif", sheet, crs=placement["crs"], transform=corner)
    assert polygon(share(job).map, around(top, 20))["cut_m3"] == pytest.approx(CONE, rel=0.001)


def test_a_line_has_its_length_and_the_heights_along_it(share, job):
    heights, placement = pile("EPSG:32632", top := [9.0, 47.4], 0.15)
    map = share(save(job / "dsm.tif", heights.astype("float32"), **placement)).map
    got = line(map, EARTH.fwd(*top, 250, 20)[:2], top, [*EARTH.fwd(*top, 0, 50)[:2], 123])
    assert got["length_m"] == pytest.approx(70) and not got["from_overview"]
    assert (got["heights"][0][0], got["heights"][-1]) == (0, [pytest.approx(70), None])
    for distance, height in got["heights"]:
        assert distance > 49 or height == pytest.approx(400 + max(0, 6 - abs(distance - 20) / 2), abs=0.06)
    far = line(map, [-120, 35], [140, 36])
    assert far["length_m"] == pytest.approx(EARTH.inv(-120, 35, 140, 36)[2]) and len(far["heights"]) <= 1000
    assert line(map, top, top)["length_m"] == 0


def test_a_point_has_the_values_that_gdal_reads(share, job):
    colour = COLOUR.copy()
    colour[:, ~DISC], colour[0, 120, 110] = 0, 0
    map = share(save(job / "ortho.tif", colour, nodata=0, photometric="rgb")).map
    for column, row in ((110, 120), (57, 63), (180, 150)):
        for within in (0.05, 0.95):
            assert point(map, place(column + within, row + within))["values"] == colour[:, row, column].tolist()
    assert point(map, place(110, 120))["bands"] == ["red", "green", "blue"]
    for hidden in (place(1, 1), place(-1, 120), [-166.3, -47.8], [0, 90]):
        assert point(map, hidden)["values"] == [None] * 3
    got = line(map, place(10, 10), place(110, 10))
    assert got["heights"] == [] and got["length_m"] == pytest.approx(200, rel=0.001)


def test_a_band_with_no_value_is_null_beside_the_others(share, job):
    bands = np.stack([HEIGHTS, np.full_like(HEIGHTS, -1), np.full_like(HEIGHTS, np.nan)])
    got = point(share(save(job / "bands.tif", bands, nodata=-1)).map, place(5.5, 7.5))
    assert got["values"] == [pytest.approx(HEIGHTS[7, 5]), None, None]


@pytest.mark.parametrize(
    ("kind", "coordinates", "cause"),
    [
        ("Polygon", [[[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]], "crosses itself at 1.000000, 1.000"),
        ("Polygon", [[[0, 0], [1, 1], [2, 2], [2, 0], [1, 1], [0, 2], [0, 0]]], "crosses itself at 1.000000, 1.000"),
        ("Polygon", [box(0, 0, 1, 1) + box(0, 0, 1, 1)], "crosses itself"),
        ("Polygon", [[[1, 1]] * 4], "three different points"),
        ("Polygon", [[[lon, lat] for lat in (-60, 60) for lon in range(-170, 171, 10)[:: -lat // 60]] + [[-170, -60]]], "half"),
        ("Polygon", [box(0, 0, 1, 1)[:-1]], "end where it starts"),
        ("Polygon", [box(0, 0, 1, 1), box(2, 2, 3, 3)], "Ring 2 is not a hole"),
        ("Polygon", [[[0, 80], [120, 80], [-120, 80], [0, 80]]], "pole"),
        ("Polygon", box(0, 0, 1, 1), "list of such lists"),
        ("Polygon", [], "four points"),
        ("LineString", [[0, 0]], "two points"),
        ("LineString", [[0, 0], [400_000, 5_300_000]], "Point 2"),
        ("LineString", [[0, 0], ["1", "1"]], "longitude, latitude"),
        ("LineString", [[0, 0]] * 10_001, "10,000"),
    ],
    ids=range(14),
)
def test_a_geometry_that_cannot_be_measured_is_refused_by_its_cause(share, job, kind, coordinates, cause):
    map = share(save(job / "dem.tif", HEIGHTS)).map
    assert cause in map.refusal(422, "share.measure", geometry={"type": kind, "coordinates": coordinates})[0]["msg"]
