"""Vector files as GDAL and people save them."""

import json
import zipfile

import numpy as np
import pytest
from pyogrio import raw
from pyproj import Transformer

SHELL = [[7.40, 46.90], [7.50, 46.90], [7.50, 47.00], [7.40, 47.00], [7.40, 46.90]]
HOLE = [[7.44, 46.94], [7.44, 46.96], [7.46, 46.96], [7.46, 46.94], [7.44, 46.94]]
ISLAND = [[7.60, 46.90], [7.70, 46.90], [7.70, 47.00], [7.60, 46.90]]
GEOMETRIES = {
    "Point": [7.45, 46.95],
    "LineString": SHELL[:3],
    "MultiLineString": [SHELL[:2], ISLAND[:3]],
    "Polygon": [SHELL, HOLE],
    "MultiPolygon": [[ISLAND], [SHELL, HOLE]],
}
PROPERTIES = {"name": "Halde <Süd> & Co", "plot": 1234567890123, "height": 400.25}


def each_position(coordinates, change):
    is_position = not isinstance(coordinates[0], list)
    return change(coordinates) if is_position else [each_position(part, change) for part in coordinates]


def collection(kind="Polygon", crs="EPSG:4326", properties=PROPERTIES, count=1):
    projection = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    coordinates = each_position(GEOMETRIES[kind], lambda position: list(projection.transform(*position)))
    feature = {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
    return {"type": "FeatureCollection", "features": [feature] * count}


def save(path, kind="Polygon", crs="EPSG:4326", properties=PROPERTIES, count=1, **options):
    meta, _, shapes, columns = raw.read(json.dumps(collection(kind, crs, properties, count)).encode())
    raw.write(path, shapes, columns, meta["fields"], geometry_type=kind, crs=crs, **options)
    return path


def features(delivery):
    answer = delivery.map.call("share.features").json()
    assert answer["type"] == "FeatureCollection"
    return answer["features"]


def assert_geometry(feature, kind):
    got, wanted = [], []
    each_position(feature["geometry"]["coordinates"], lambda position: got.append(position[:2]))
    each_position(GEOMETRIES[kind], wanted.append)
    assert feature["geometry"]["type"] == kind
    assert np.abs(np.subtract(got, wanted)).max() < 3e-5


def assert_undrawn(delivery, cause):
    assert not delivery.layers and any(cause in warning for warning in delivery.warnings), delivery.warnings
    (layer,) = delivery.visit.call("share.layers").json()["undrawn"]
    assert cause in layer["reason"] and cause in delivery.visit.refusal(400, "share.features", layer=layer["id"])


@pytest.mark.parametrize("kind", GEOMETRIES)
@pytest.mark.parametrize(
    ("name", "crs", "driver"),
    [
        ("site.geojson", "EPSG:4326", "GeoJSON"),
        ("site.json", "EPSG:25832", "GeoJSON"),
        ("site.shp", "EPSG:21781", "ESRI Shapefile"),
        ("site.kml", "EPSG:4326", "KML"),
    ],
)
def test_what_gdal_writes_comes_back_in_wgs84(share, job, name, crs, driver, kind):
    delivery = share(save(job / name, kind, crs, driver=driver))
    (feature,) = features(delivery)
    assert list(delivery.layers) == ["site"] and not delivery.warnings
    assert_geometry(feature, kind)
    as_text = {key: str(value) for key, value in PROPERTIES.items()}
    assert list(feature["properties"].items()) == list((as_text if driver == "KML" else PROPERTIES).items())


@pytest.mark.parametrize(
    ("encoding", "name", "has_code_page"),
    [("CP1252", "Süd", False), ("UTF-8", "Süd", False), ("CP1250", "Řeka", True), ("CP1251", "Река", True)],
)
def test_a_table_is_read_in_its_encoding(share, job, encoding, name, has_code_page):
    save(job / "site.shp", properties={"name": name}, encoding=encoding)
    if not has_code_page:
        (job / "site.cpg").unlink()
    (job / "site.dbf").rename(job / "SITE.DBF")
    assert features(share(job))[0]["properties"] == {"name": name}


def test_a_shapefile_that_lacks_parts_says_so(share, job):
    path = save(job / "site.shp", crs="EPSG:25832")
    for part in ("prj", "dbf", "shx"):
        path.with_suffix(f".{part}").unlink()
    assert_undrawn(share(path), "names no CRS")
    delivery = share(path, "--crs", "EPSG:25832")
    assert_geometry(features(delivery)[0], "Polygon")
    assert "no .dbf" in delivery.warnings[0]


def test_a_deleted_row_takes_its_own_shape_with_it(share, job):
    table = save(job / "site.shp", properties={"name": "same"}, count=3).with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b" same", b"*gone", 1).replace(b"same", b"next", 1))
    assert [feature["properties"]["name"] for feature in features(share(job))] == ["next", "same"]


KML = """<?xml version="1.0"?>
<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><Document><name>Job</name><Folder>
<Placemark><name> Süd &amp; Ost </name><description><![CDATA[<b>Pile</b>]]></description>
<ExtendedData><Data name="a &amp; b"><displayName>x</displayName><value>1</value></Data></ExtendedData>
<MultiGeometry><Point><coordinates>7.45, 46.95, 400</coordinates></Point>
<Polygon><outerBoundaryIs><LinearRing><coordinates>
  7.6,46.9 7.7,47.0
  7.7,46.9
</coordinates></LinearRing></outerBoundaryIs></Polygon></MultiGeometry></Placemark>
<Placemark><gx:Track><gx:coord>7.4 46.9 1</gx:coord><gx:coord>7.5 46.9 2</gx:coord></gx:Track></Placemark>
</Folder></Document></kml>"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_kml_kmz_and_geojson_are_read_as_people_save_them(share, job, encoding):
    (job / "plain.kml").write_text(KML, encoding, newline="\r\n")
    with zipfile.ZipFile(job / "packed.KMZ", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("files/icon.png", b"")
        archive.write(job / "plain.kml", "doc.kml")
    (job / "one.geojson").write_text(json.dumps(collection()["features"][0], ensure_ascii=False, indent=2), encoding)
    found = {name: map.call("share.features").json()["features"] for name, map in share(job).layers.items()}
    assert found["plain"] == found["packed"] and found["one"][0]["properties"] == PROPERTIES
    mixed, track = found["plain"]
    assert mixed["properties"] == {"name": "Süd & Ost", "description": "<b>Pile</b>", "a & b": "1"}
    assert [part["coordinates"] for part in mixed["geometry"]["geometries"]] == [[7.45, 46.95, 400], [ISLAND]]
    assert track["geometry"] == {"type": "LineString", "coordinates": [[7.4, 46.9, 1], [7.5, 46.9, 2]]}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.geojson", json.dumps(collection())[:-2], "ends too soon"),
        ("a.geojson", "[]", "not GeoJSON"),
        ("a.geojson", json.dumps(collection(count=0)), "no points, lines or polygons"),
        ("a.geojson", json.dumps(collection(crs="EPSG:25832")), "names no CRS"),
        ("a.geojson", json.dumps(collection() | {"crs": {"properties": {"name": "EPSG:1"}}}), "cannot be placed"),
        ("a.geojson", '{"type": "Point", "coordinates": [1]}', "fewer than two numbers"),
        ("a.kml", KML[:400], "damaged"),
        ("a.kml", KML.replace("7.7,47.0", "7.7;47.0"), "not valid at line 9"),
        ("a.kmz", KML, "not a ZIP"),
        ("a.shp", KML, "damaged"),
    ],
    ids=range(10),
)
def test_a_file_that_cannot_be_drawn_is_listed_with_the_reason(share, job, name, content, cause):
    (job / name).write_text(content)
    assert_undrawn(share(job), cause)


def test_a_few_flaws_do_not_cost_a_file_its_map(share, job):
    good = collection(properties={"depth": float("nan"), "note": 'NaN \\" NaN'}, count=300)
    good["features"] += [{"type": "Feature", "geometry": {}}, *collection(crs="EPSG:25832")["features"]]
    (job / "sorted.json").write_text(json.dumps(good, sort_keys=True))
    delivery = share(job / "sorted.json")
    assert [feature["properties"] for feature in features(delivery)] == [{"depth": None, "note": 'NaN \\" NaN'}] * 300
    assert "2 of its features cannot be drawn" in delivery.warnings[0]

    typed = KML.replace("&amp; Ost", "& Ost").replace("<![CDATA[<b>Pile</b>]]>", "One<br>two").replace("a &amp; b", "name")
    (job / "typed.kml").write_text(typed.replace("7.6,46.9 7.7,47.0", "7.6,46.9, 7.7,47.0,"))
    mixed = features(share(job / "typed.kml"))[0]
    assert mixed["properties"] == {"name": "Süd & Ost", "description": "One two", "name (2)": "1"}
    assert mixed["geometry"]["geometries"][1]["coordinates"] == [ISLAND]


def test_a_projected_line_goes_straight_across_the_antimeridian(share, job):
    line = {"type": "LineString", "coordinates": [[815000, 8140000], [830000, 8140000]]}
    (job / "a.geojson").write_text(json.dumps(line | {"crs": {"type": "name", "properties": {"name": "EPSG:32760"}}}))
    (west, _), (east, _) = features(share(job))[0]["geometry"]["coordinates"]
    assert 179.9 < west < 180 < east < 180.2


def test_a_table_is_given_only_while_it_is_shared(share, job):
    delivery = share(save(job / "site.shp"))
    items = delivery.owner.call("items.list", project_id=delivery.link["project_id"]).json()["items"]
    ids = {item["name"]: item["id"] for item in items}
    terms = {"target_type": "item", "permission": "download", "password": "long enough", "expires_in_days": 1}
    alone = delivery.owner.call("share.link.create", target_id=ids["site.shp"], **terms).json()
    entry = {"grant": None, "token": alone["token"], "password": terms["password"]}
    (feature,) = delivery.map.call("share.features", **entry).json()["features"]
    assert_geometry(feature, "Polygon")
    assert feature["properties"] == {} and features(delivery)[0]["properties"] == PROPERTIES
    delivery.owner.call("items.delete", item_id=ids["site.dbf"])
    assert features(delivery) == [feature]


def test_the_limit_is_200000_features(share, job):
    (job / "trees.geojson").write_text(json.dumps(collection("Point", properties={}, count=200_000)))
    assert len(features(share(job))) == 200_000
    (job / "trees.geojson").write_text(json.dumps(collection("Point", properties={}, count=200_001)))
    assert_undrawn(share(job), "more than 200,000 features")
