"""WMTS, as OWSLib and GDAL read it."""

import numpy as np
import pytest
import rasterio
from owslib.wmts import WebMapTileService
from rasterio.warp import transform
from saving import COLOUR, DISC, UTM, save

NAME = 'Süd <&> "{z}"'


def wmts_of(share, job):
    save(job / f"{NAME}.tif", COLOUR, mask=DISC, photometric="rgb")
    delivery = share(job)
    credentials = {key: delivery.link[key] for key in ("token", "password")}
    tilejson = delivery.map.call("share.tilejson", grant=None, lasting=True, **credentials).json()
    assert tilejson["lasting"] and delivery.link["token"] not in tilejson["wmts"]
    return delivery.map, tilejson


@pytest.mark.parametrize("left_off", ["", "/1.0.0/WMTSCapabilities.xml"])
def test_owslib_gets_the_tiles_of_the_layer(share, job, left_off):
    map, tilejson = wmts_of(share, job)
    service = WebMapTileService(tilejson["wmts"].removesuffix(left_off))
    (layer,) = service.contents.values()
    assert (layer.title, list(layer.boundingBoxWGS84)) == (NAME, tilejson["bounds"])
    z, columns, rows = map.window()
    tile = service.gettile(layer=layer.id, tilematrix=str(z), column=columns[0], row=rows[-1])
    assert tile.read() == map.call("share.tile.render", z=z, x=columns[0], y=rows[-1]).content


def test_gdal_draws_it_in_its_place(share, job):
    _, tilejson = wmts_of(share, job)
    with rasterio.Env(GDAL_ENABLE_WMS_CACHE=False), rasterio.open(f"WMTS:{tilejson['wmts']}") as layer:
        assert layer.crs.to_epsg() == 3857 and 1 < layer.res[0] <= 3.1

        def at(column, row):
            (x,), (y,) = transform(UTM["crs"], layer.crs, *zip(UTM["transform"] @ (column + 0.5, row + 0.5)))
            return next(layer.sample([(x, y)])).astype(int)

        for column, row in ((110, 120), (60, 70), (180, 150)):
            assert np.abs(at(column, row) - [*COLOUR[:, row, column], 255]).max() < 8
        assert at(8, 8)[3] == 0


def test_the_legend_of_tilejson_is_text_that_is_safe_as_html(share, job):
    save(job / "colour.tif", COLOUR, photometric="rgb")
    assert share(job / "colour.tif").map.tilejson()["legend"] is None
    save(job / "dsm.tif", np.where(COLOUR[:1] > COLOUR[0].mean(), 310, 300).astype("float32"))
    with rasterio.open(job / "dsm.tif", "r+") as file:
        file.units = ["<b>"]
    tilejson = share(job / "dsm.tif").map.tilejson()
    assert (tilejson["legend"], tilejson["color_legend"]["unit"]) == ("300.00 to 310.00 &lt;b&gt;", "<b>")
