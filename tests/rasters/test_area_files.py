"""An area, or a layer, holds no more than its sender sees in the file."""

import itertools
import random
import struct
import subprocess
import zipfile

import numpy as np
import pytest
from pyogrio import raw
from rasterio.warp import transform
from saving import COLOUR, UTM, save


def square(low, high):
    """Clockwise."""
    return [(low, low), (low, high), (high, high), (high, low), (low, low)]


def in_degrees(ring):
    """From hundredths of the image's side."""
    xs, ys = zip(*(UTM["transform"] @ (x * 2.2, 220 - y * 2.2) for x, y in ring))
    return list(zip(*transform(UTM["crs"], "EPSG:4326", xs, ys)))


def save_shapefile(path, shapes):
    """With the rings as they are given, which GDAL would wind and sort."""
    records, index = b"", b""
    for number, rings in enumerate(shapes, 1):
        points = np.concatenate(rings).astype("<f8")
        starts = np.cumsum([0, *map(len, rings[:-1])]).astype("<i4")
        head = struct.pack("<i4d2i", 5, *points.min(0), *points.max(0), len(rings), len(points))
        content = head + starts.tobytes() + points.tobytes()
        index += struct.pack(">2i", 50 + len(records) // 2, len(content) // 2)
        records += struct.pack(">2i", number, len(content) // 2) + content
    for suffix, body in ((".shp", records), (".shx", index)):
        header = struct.pack(">i20xi", 9994, 50 + len(body) // 2) + struct.pack("<2i64x", 1000, 5)
        path.with_suffix(suffix).write_bytes(header + body)
    return path


def outline(polygons):
    """The same for the same shells and holes, in any order and direction."""

    def corners(ring):
        return sorted({(round(x, 6), round(y, 6)) for x, y in ring})

    return sorted((corners(shell), sorted(map(corners, holes))) for shell, *holes in polygons)


def polygons_of(geometry):
    return [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]


def polygons_by_gdal(path):
    def read(data):
        (kind, count), rest = struct.unpack("<xII", data[:9]), data[9:]
        parts = []
        for _ in range(count):
            if kind == 6:
                (part,), rest = read(rest)
            else:
                end = 4 + 16 * int.from_bytes(rest[:4], "little")
                part, rest = np.frombuffer(rest[4:end]).reshape(-1, 2).tolist(), rest[end:]
            parts.append(part)
        return (parts if kind == 6 else [parts]), rest

    return [read(shape)[0] for shape in raw.read(path)[2]]


def drawn(delivery):
    return [polygons_of(it["geometry"]) for it in delivery.map.call("share.features").json()["features"]]


#: Shells run clockwise and holes the other way, as the format asks.
SHAPES = [
    [square(0, 9), square(1, 8)[::-1], square(2, 7), square(3, 4)[::-1], square(5, 6)[::-1]],
    # A hole that touches its shell, and a neighbour that does.
    [square(0, 9), [(0, 0), (4, 2), (2, 4), (0, 0)], square(9, 12)],
    # A shell in the bay of another.
    [[(0, 0), (0, 9), (9, 9), (9, 7), (2, 7), (2, 2), (9, 2), (9, 0), (0, 0)], square(3, 6), square(4, 5)[::-1]],
]


def test_holes_are_those_that_gdal_finds_whichever_way_the_rings_run(share, job, tmp_path):
    wanted = polygons_by_gdal(save_shapefile(tmp_path / "tidy.shp", SHAPES))
    shuffler, twins = random.Random(1), []
    for rings, polygons in zip(SHAPES, wanted, strict=True):
        for steps in itertools.product([1, -1], repeat=len(rings)):
            turned = [ring[::step] for ring, step in zip(rings, steps)]
            twins.append((shuffler.sample(turned, len(turned)), outline(polygons)))
    found = drawn(share(save_shapefile(job / "site.shp", [rings for rings, _ in twins])))
    assert list(map(outline, found)) == [polygons for _, polygons in twins]


def test_many_rings_are_sorted_out_or_refused(share, job):
    holes = [np.add(square(0.01, 0.02), (x / 20, y / 20)) for x in range(200) for y in range(200)]
    row = [np.add(square(0, 0.001), (x / 500, 20)) for x in range(40_000)]
    with_holes, islands = drawn(share(save_shapefile(job / "many.shp", [[*holes, square(0, 11)], row])))
    assert (list(map(len, with_holes)), len(islands)) == ([40_001], 40_000)
    nested = [square(-size / 1000, size / 1000) for size in range(1, 30_000)]
    assert any("too many rings" in it for it in share(save_shapefile(job / "nested.shp", [nested])).warnings)


@pytest.fixture
def area_from(share, job):
    """Shares an image with an area, and returns that as the server has it."""
    save(job / "farm.tif", COLOUR, photometric="rgb")

    def area_from(path):
        delivery = share(job, "--area", path)
        link = delivery.owner.call("share.link.get", link_id=delivery.link["id"]).json()
        return outline(polygons_of(link["area"]))

    return area_from


def assert_refused(area_from, path, cause, capfd):
    with pytest.raises(subprocess.CalledProcessError, match="status 2"):
        area_from(path)
    assert cause in capfd.readouterr().err


FIELD, YARD, POND, FARM = (in_degrees(square(*it)) for it in [(10, 80), (20, 30), (40, 50), (5, 95)])


def test_an_area_keeps_its_holes_and_refuses_one_that_sticks_out(area_from, tmp_path, capfd):
    for step, other_step in itertools.product([1, -1], repeat=2):
        path = save_shapefile(tmp_path / "field.shp", [[YARD[::step], FIELD[::other_step]]])
        assert area_from(path) == outline([[FIELD, YARD]])
    for low in (60, 75):
        path = save_shapefile(tmp_path / "field.shp", [[FIELD, in_degrees(square(low, 90))[::-1]]])
        assert_refused(area_from, path, "crosses", capfd)


def test_a_deleted_record_is_no_part_of_an_area(area_from, tmp_path):
    path = save_shapefile(tmp_path / "field.shp", [[FARM], [FIELD]])
    header = struct.pack("<B3xIHH20x", 3, 2, 65, 2) + struct.pack("<11sc4xB15x", b"name", b"C", 1)
    path.with_suffix(".dbf").write_bytes(header + b"\r*a b")
    assert area_from(path) == outline([[FIELD]])


def boundary(kind, *rings):
    texts = (" ".join(f"{x},{y}" for x, y in ring) for ring in rings)
    inner = "".join(f"<LinearRing><coordinates>{text}</coordinates></LinearRing>" for text in texts)
    return f"<{kind}BoundaryIs>{inner}</{kind}BoundaryIs>"


def plot(shell, *holes, before="", after=""):
    polygon = f"<Polygon>{boundary('outer', shell)}{boundary('inner', *holes)}</Polygon>"
    return f"<Placemark>{before}{polygon}{after}</Placemark>"


def kml(*parts):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'


ON, OFF = "<visibility>1</visibility>", "<visibility>0</visibility>"
HIDDEN = [
    plot(FARM, before=OFF),
    plot(FARM, after="<visibility>\n false </visibility>"),
    f"<Folder>{OFF}<Folder>{ON}{plot(FARM, before=ON)}</Folder></Folder>",
    f"<Document>{plot(FARM)}{OFF}</Document>",
]


def test_only_what_is_switched_on_counts(area_from, share, tmp_path, capfd):
    path = tmp_path / "field.kml"
    overlay = f"<ScreenOverlay>{OFF}</ScreenOverlay>"
    path.write_text(kml(*HIDDEN, overlay, plot(FIELD, YARD, POND, before=ON), plot([], FARM)))
    assert area_from(path) == outline([[FIELD, YARD, POND]])
    layer = share(path)
    assert list(map(outline, drawn(layer))) == [outline([[FIELD, YARD, POND]])]
    assert any("switched off are left out: it has 4" in warning for warning in layer.warnings)

    path.write_text(kml(*HIDDEN, "<Placemark><Point><coordinates>15,47</coordinates></Point></Placemark>"))
    assert_refused(area_from, path, "no polygon that is switched on", capfd)


def test_of_a_kmz_only_the_main_file_and_its_links_count(area_from, share, tmp_path):
    def link(href, visibility=""):
        return f"<NetworkLink><Link><href>{href}</href></Link>{visibility}</NetworkLink>"

    def kmz(main):
        with zipfile.ZipFile(tmp_path / "field.kmz", "w") as archive:
            archive.writestr("files/farm.kml", kml(plot(FARM)))
            archive.writestr("doc.kml", kml(main))
            archive.writestr("files/My field.kml", kml(plot(FIELD), link("../doc.kml")))
        return tmp_path / "field.kmz"

    field = link("./files/My%20field.kml")
    assert area_from(kmz(field)) == area_from(kmz(field + link("files/farm.kml", OFF))) == outline([[FIELD]])
    assert [len(drawn(share(kmz(main)))) for main in (field, field + link("files/farm.kml", OFF))] == [2, 1]
