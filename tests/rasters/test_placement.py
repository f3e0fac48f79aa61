"""Side files, formats and control points put an image where GDAL puts it."""

import numpy as np
import pytest
import rasterio
from rasterio.control import GroundControlPoint
from rasterio.enums import WktVersion
from rasterio.transform import Affine, from_origin
from saving import (
    COLOUR,
    DISC,
    HEIGHTS,
    SIDE,
    UTM,
    beside,
    placed,
    save,
    save_unplaced,
    wkt,
    world_file,
)

LOSSLESS = {"driver": "JP2OpenJPEG", "reversible": "YES", "quality": 100}
SYSTEMS = [
    ("EPSG:4326", 10, 50),
    ("EPSG:3857", 10, 50),
    ("EPSG:25832", 9, 52),
    ("EPSG:2263", -74, 40.7),
    ("EPSG:27700", -2, 53),
    ("EPSG:28992", 5, 52),
    ("EPSG:2056", 8, 47),
    ("EPSG:2154", 2, 47),
    ("EPSG:27572", 2.3, 48.8),
    ("EPSG:31467", 9, 50),
    ("EPSG:3035", 20, 60),
    ("EPSG:5070", -100, 40),
    ("EPSG:5514", 15, 50),
    ("EPSG:3031", 60, -70),
    ("EPSG:2193", 174, -41),
    ("EPSG:7855", 145, -38),
]


@pytest.mark.parametrize(
    ("image", "world", "projection"),
    [
        ("a.tif", "a.tfw", "a.prj"),
        ("a.tif", "A.TFW", "A.PRJ"),
        ("A.TIFF", "a.tiffw", "a.prj"),
        ("a.tif", "a.tifw", "a.tif.prj"),
        ("a.b.tif", "a.b.wld", "a.b.prj"),
        ("a.png", "a.pgw", "a.prj"),
        ("a.png", "a.pngw", "a.prj"),
        ("a.jpg", "a.jgw", "a.prj"),
        ("a.JPEG", "a.jpegw", "a.prj"),
        ("a.jp2", "a.j2w", "a.prj"),
    ],
)
@pytest.mark.parametrize("shared", ["folder", "image"])
def test_world_file_names(share, job, tmp_path, image, world, projection, shared):
    with rasterio.open(save_unplaced(job / image, COLOUR)) as file:
        tidy = save(tmp_path / "tidy.tif", file.read())
    (job / world).write_text(world_file())
    (job / projection).write_text(wkt())
    delivery = share(job if shared == "folder" else job / image)
    assert delivery.warnings == []
    delivery.map.assert_as_gdal_draws(tidy)


@pytest.mark.parametrize(
    ("form", "encoding"),
    [
        ({"end": "\r\n"}, "utf-8-sig"),
        ({"end": "\r\n\r\n", "number": "   {:.12E} "}, "ascii"),
        ({"end": "\r\n"}, "utf-16"),
        ({"end": "\r"}, "ascii"),
    ],
)
def test_turned_world_file_as_editors_save_it(share, job, tmp_path, form, encoding):
    turned = UTM["transform"] @ Affine.rotation(25)
    save_unplaced(job / "a.tif", COLOUR)
    (job / "a.tfw").write_bytes(world_file(turned, **form).encode(encoding))
    (job / "a.prj").write_bytes((wkt() + form["end"]).encode(encoding))
    share(job).map.assert_as_gdal_draws(save(tmp_path / "tidy.tif", COLOUR, transform=turned))


@pytest.mark.parametrize(("crs", "longitude", "latitude"), SYSTEMS)
@pytest.mark.parametrize("version", [WktVersion.WKT1_ESRI, WktVersion.WKT1_GDAL, WktVersion.WKT2_2019])
def test_prj(share, job, tmp_path, crs, longitude, latitude, version):
    place = placed(crs, longitude, latitude)
    save(job / "a.tif", COLOUR, **place | {"crs": None})
    (job / "a.prj").write_text(wkt(crs, version))
    share(job).map.assert_as_gdal_draws(save(tmp_path / "tidy.tif", COLOUR, **place))


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
def test_position_in_aux_xml(share, job, name):
    path = save(job / name, COLOUR, **placed("EPSG:2263", -74, 40.7))
    assert beside(path, ".aux.xml").exists()
    share(path).map.assert_as_gdal_draws(path)


@pytest.mark.parametrize("boxes", [{"GeoJP2": "NO"}, {"GMLJP2": "NO"}, {"GeoJP2": "NO", "GMLJP2V2_DEF": "YES"}])
@pytest.mark.parametrize(("crs", "longitude", "latitude"), [SYSTEMS[0], SYSTEMS[2], ("EPSG:31467", 9, 50)])
def test_jpeg_2000_boxes(share, job, boxes, crs, longitude, latitude):
    path = save(job / "a.jp2", COLOUR, **placed(crs, longitude, latitude), **boxes, **LOSSLESS)
    beside(path, ".aux.xml").unlink(missing_ok=True)
    share(path).map.assert_as_gdal_draws(path)


@pytest.mark.parametrize("options", [{"quality": 20}, {"ycbcr420": "YES"}, {"blockxsize": 64, "blockysize": 64}])
def test_jpeg_2000_encodings(share, job, options):
    path = save(job / "a.jp2", COLOUR, driver="JP2OpenJPEG", **options)
    share(path).map.assert_as_gdal_draws(path)


@pytest.mark.parametrize("kind", ["uint16", "int16"])
def test_jpeg_2000_heights(share, job, tmp_path, kind):
    pixels = (HEIGHTS * 10 - (4200 if kind == "int16" else 0)).astype(kind)
    share(save(job / "a.jp2", pixels, **LOSSLESS)).map.assert_like(share(save(tmp_path / "tidy.tif", pixels)).map)


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.jpg"])
def test_mask(share, job, name):
    path = save(job / name, COLOUR, mask=DISC)
    share(job).map.assert_as_gdal_draws(path)


def test_png_with_alpha(share, job):
    path = save(job / "a.png", np.vstack([COLOUR, DISC[None] * np.uint8(255)]))
    share(path).map.assert_as_gdal_draws(path)


def test_nodata_values(share, job, tmp_path):
    collar = np.array([255, 0, 255], "uint8")[:, None, None]
    path = save(job / "a.tif", np.where(DISC, COLOUR, collar), tags={"NODATA_VALUES": "255 0 255"})
    share(path).map.assert_as_gdal_draws(save(tmp_path / "tidy.tif", COLOUR, mask=DISC))


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("name", ["a.tif", "a.png"])
def test_control_points(share, job, tmp_path, count, name):
    turned = UTM["transform"] @ Affine.rotation(-15 if count > 2 else 0)
    places = np.linspace(0, SIDE, count)
    points = [GroundControlPoint(row, column, *turned @ (column, row)) for row in places for column in places]
    path = save(job / name, COLOUR, transform=None, gcps=points)
    share(path).map.assert_as_gdal_draws(save(tmp_path / "tidy.tif", COLOUR, transform=turned))


def test_control_points_on_a_bent_sheet(share, job):
    def point(row, column):
        return GroundControlPoint(row, column, *UTM["transform"] @ (column + (row - 120) ** 2 / 1500, row))

    places = np.linspace(0, SIDE, 4)
    path = save(job / "a.tif", COLOUR, transform=None, gcps=[point(row, column) for row in places for column in places])
    share(path).map.assert_as_gdal_draws(path)


@pytest.mark.parametrize("sweep", ["x", "y"])
def test_geostationary(share, job, sweep):
    crs = f"+proj=geos +h=35786023 +lon_0=-75 +sweep={sweep} +ellps=GRS80"
    path = save(job / "a.tif", COLOUR, crs=crs, transform=from_origin(-2e6, 4e6, 4000, 4000))
    share(path).map.assert_as_gdal_draws(path)


def test_crs_and_nodata_flags(share, job, tmp_path):
    path = save(job / "a.tif", COLOUR * DISC, crs=None)
    assert "--crs" in share(path).warnings[0]
    delivery = share(path, "--crs", "epsg:32633", "--nodata", "0")
    delivery.map.assert_as_gdal_draws(save(tmp_path / "tidy.tif", COLOUR, mask=DISC))


def test_flags_that_replace_what_an_image_says_are_warned_of(share, job):
    path = save(job / "a.tif", HEIGHTS, nodata=-9999)
    assert share(path, "--crs", "EPSG:32633", "--nodata", "-9999").warnings == []
    of_crs, of_nodata = share(path, "--crs", "EPSG:32634", "--nodata", "0").warnings
    assert "32633" in of_crs and "32634" in of_crs and "-9999" in of_nodata


def test_degrees_taken_for_metres_are_warned_of(share, job):
    (warning,) = share(save(job / "a.tif", COLOUR, transform=from_origin(9, 47, 1e-5, 1e-5))).warnings
    assert "degrees" in warning


@pytest.mark.parametrize("name", ["a.prj", "a.jpg.aux.xml"])
def test_a_photo_with_half_of_a_position_says_so(share, job, name):
    save_unplaced(job / "a.jpg", COLOUR)
    (job / name).write_text("<PAMDataset><GeoTra" if "aux" in name else wkt())
    (warning,) = share(job, "--download").warnings
    assert warning.startswith(f"{name} was not used")


def test_external_overviews(share, job, tmp_path):
    large = np.kron(COLOUR, np.ones((5, 5), "uint8"))
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open(save(job / "a.tif", large), "r+") as file:
        file.build_overviews([2, 4, 8])
    delivery = share(job / "a.tif")
    assert delivery.warnings == []
    delivery.map.assert_like(share(save(tmp_path / "tidy.tif", large)).map, zoom_out=3, share=0.03)
