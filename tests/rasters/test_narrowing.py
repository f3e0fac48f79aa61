"""Areas from the files that people have, and watermarks on previews."""

import io
import json
import subprocess
from datetime import UTC, datetime

import numpy as np
import pytest
import rasterio
from PIL import Image
from pyogrio import raw
from pyproj import Transformer
from rasterio.enums import Resampling
from rasterio.features import geometry_mask
from rasterio.warp import transform
from reportlab.pdfgen.canvas import Canvas
from saving import COLOUR, UTM, save

#: Columns and rows of the image.
FIELDS = {"west": [(20, 40), (100, 40), (100, 200), (20, 200)], "east": [(130, 40), (200, 40), (200, 200), (130, 200)]}


def save_area(path, corners, crs=UTM["crs"], kind="Polygon"):
    ring = [list(corner) for corner in [*corners, corners[0]]]
    geometry = {"type": kind, "coordinates": [ring] if kind == "Polygon" else ring}
    meta, _, shapes, columns = raw.read(json.dumps(geometry).encode())
    driver = "KML" if path.suffix == ".kml" else None
    raw.write(path, shapes, columns, meta["fields"], driver=driver, geometry_type=kind, crs=crs)
    return path


def field(name):
    return [UTM["transform"] @ corner for corner in FIELDS[name]]


@pytest.mark.parametrize("file_name", ["field.shp", "field.geojson", "field.kml"])
def test_two_clients_see_each_their_own_field_through_gdal(share, job, tmp_path, file_name):
    save(job / "farm.tif", COLOUR, photometric="rgb")
    first = share(job, "--area", save_area(tmp_path / f"west-{file_name}", field("west")))
    second = share(f"--same-as={first.link['id']}", "--area", save_area(tmp_path / f"east-{file_name}", field("east")))
    assert first.link["target_id"] == second.link["target_id"]
    assert share(f"--same-as={first.link['id']}", "--max-zoom=9").link["has_area"]
    for delivery, own, other in ((first, 60, 160), (second, 160, 60)):
        # With GDAL told to look beyond the bounds that the capabilities give.
        url = f"WMTS:{delivery.map.tilejson()['wmts']}"
        with rasterio.Env(GDAL_ENABLE_WMS_CACHE=False), rasterio.open(url, EXTENT_METHOD="MOST_PRECISE_TILE_MATRIX") as layer:
            xs, ys = transform(UTM["crs"], layer.crs, *zip(*(UTM["transform"] @ (at + 0.5, 120.5) for at in (own, other))))
            inside, outside = (pixel.astype(int) for pixel in layer.sample(zip(xs, ys)))
        assert np.abs(inside - [*COLOUR[:, 120, own], 255]).max() < 8 and not outside.any()


def test_a_long_edge_keeps_the_line_that_it_has_in_its_own_system(share, job, tmp_path):
    save(job / "farm.tif", COLOUR, photometric="rgb")
    x, y = UTM["transform"] @ (0, 0)
    corners = [(x - 20_000, y), (x + 20_000, y), (x, y - 20_000)]
    delivery = share(job, "--area", save_area(tmp_path / "county.shp", corners))
    ((ring,),) = delivery.owner.call("share.link.get", link_id=delivery.link["id"]).json()["area"]["coordinates"]
    middles = (np.array(ring[1:]) + ring[:-1]) / 2
    _, norths = Transformer.from_crs("EPSG:4326", UTM["crs"], always_xy=True).transform(*middles.T)
    along = norths[np.abs(norths - y) < 50]
    assert len(along) > 10 and np.abs(along - y).max() < 0.06


def test_an_area_that_leaves_nothing_to_see_is_refused_and_its_upload_kept(share, job, tmp_path, capfd):
    beside = save_area(tmp_path / "beside.geojson", [(x + 50_000, y) for x, y in field("west")])
    save(job / "farm.tif", COLOUR, photometric="rgb")
    with pytest.raises(subprocess.CalledProcessError, match="status 2"):
        share(job, "--area", beside)
    refused_at = datetime.now(UTC)
    refusal = capfd.readouterr().err
    assert "holds no pixel or feature" in refusal and "The files are stored" in refusal
    first = share(job, "--area", save_area(tmp_path / "west.geojson", field("west")))
    assert "warning" not in capfd.readouterr().err
    library = first.owner.call("library.list", project_id=first.link["project_id"]).json()["items"]
    assert [entry["id"] for entry in library] == [first.link["target_id"]]
    assert datetime.fromisoformat(library[0]["created_at"]) < refused_at
    with pytest.raises(subprocess.CalledProcessError, match="status 2"):
        share(f"--same-as={first.link['id']}", "--area", beside)


@pytest.mark.parametrize("resampling", ["lanczos", "cubic", "gauss"])
def test_overviews_that_came_with_the_file_tell_nothing_of_the_ground_outside(share, job, tmp_path, resampling):
    rows, columns = np.mgrid[:2000, :2000]
    heights = (100 + rows / 50 + np.sin(columns / 9)).astype("float32")
    corners = [UTM["transform"] @ corner for corner in [(300, 200), (1700, 500), (1500, 1800), (900, 900), (200, 1500)]]
    polygon = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
    outside = geometry_mask([polygon], heights.shape, UTM["transform"], all_touched=True)
    area = save_area(tmp_path / "field.geojson", corners)
    answers = []
    for name, values in (("calm", heights), ("wild", np.where(outside, np.float32(1e9), heights))):
        with rasterio.open(job / f"{name}.tif", "w", "GTiff", 2000, 2000, 1, dtype="float32", tiled=True, **UTM) as file:
            file.write(values, 1)
            file.build_overviews([2, 4, 8], Resampling[resampling])
        layer = share(job / f"{name}.tif", "--area", area).map
        described = layer.tilejson()
        lon, lat, widest = described["center"]
        east, south = lon / 360 + 0.5, 0.5 - np.arcsinh(np.tan(np.radians(lat))) / (2 * np.pi)
        tiles = [{"z": z, "x": int(east * 2**z), "y": int(south * 2**z)} for z in range(widest - 2, widest + 3)]
        answers.append([described["color_legend"], *(layer.http.get(described["tiles"][0].format(**it)).content for it in tiles)])
    assert answers[0] == answers[1]
    assert [answers[0][0]["low"], answers[0][0]["high"]] == pytest.approx(np.percentile(heights[~outside], [2, 98]), abs=0.1)
    assert np.asarray(Image.open(io.BytesIO(answers[0][1])).convert("RGBA"))[..., 3].any()


def test_a_file_with_no_area_in_it_is_refused(share, job, tmp_path, capfd):
    save(job / "farm.tif", COLOUR, photometric="rgb")
    a, b, c, d = field("west")
    save_area(tmp_path / "bare.shp", field("west")).with_suffix(".prj").unlink()
    for path, cause in (
        (save_area(tmp_path / "track.shp", field("west"), kind="LineString"), "no polygon"),
        (save_area(tmp_path / "bow.shp", [a, c, b, d]), "crosses itself at longitude"),
        (tmp_path / "bare.shp", "names no CRS"),
        (tmp_path / "absent.kml", "No such file"),
        (job / "farm.tif", "give a .geojson"),
    ):
        with pytest.raises(subprocess.CalledProcessError, match="status 2"):
            share(job, "--area", path)
        assert cause in capfd.readouterr().err


def test_every_preview_carries_the_watermark_of_its_own_link(share, job):
    Image.new("RGB", (900, 600), "black").save(job / "night.jpg")
    page = Canvas(str(job / "report.pdf"))
    page.showPage()
    page.save()
    (job / "notes.txt").write_text("Rye is up")
    plain = share(job)
    marked = share(f"--same-as={plain.link['id']}", "--watermark", "Πρόχειρο Черновик")
    photo, notes, report = (file["asset_id"] for file in plain.visit.call("share.browse").json()["files"])

    def covered(delivery, asset_id, width):
        preview = delivery.visit.call("share.preview", asset_id=asset_id, width=width).content
        grey = np.asarray(Image.open(io.BytesIO(preview)).convert("L")).astype(int)
        return (np.abs(grey - np.median(grey)) > 40).mean()

    for asset_id, width in ((photo, 100), (photo, 900), (report, 200), (report, 2000)):
        assert covered(plain, asset_id, width) == 0 and 0.01 < covered(marked, asset_id, width) < 0.2
    assert marked.visit.call("share.preview", asset_id=notes).text == "Rye is up\n\nΠρόχειρο Черновик\n"
