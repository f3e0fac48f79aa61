"""Pixels to deliver, and saving them with GDAL."""

import warnings
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import WktVersion
from rasterio.transform import from_origin
from rasterio.warp import transform

HALF_WORLD = 20037508.342789244
SIDE = 240
ROW, COLUMN = np.mgrid[:SIDE, :SIDE]
#: Smooth, so that a tenth of a pixel does not show, and with no two parts alike, so that five pixels do.
COLOUR = np.stack([128 + 100 * np.sin(COLUMN / 24), 128 + 100 * np.cos(ROW / 21), 20 + (ROW + COLUMN) * 0.45])
COLOUR = COLOUR.astype("uint8")
HEIGHTS = (420 + 30 * np.sin(COLUMN / 30) * np.sin(ROW / 19) + ROW * 0.1).astype("float32")
DISC = np.hypot(ROW - 120, COLUMN - 110) < 100
UTM = {"crs": "EPSG:32633", "transform": from_origin(400_000, 5_300_000, 2, 2)}


def save(path, pixels, mask=None, tags=None, attributes=None, **options):
    pixels = pixels.reshape(-1, *pixels.shape[-2:])
    shape = dict(zip(["count", "height", "width"], pixels.shape))
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open(path, "w", dtype=pixels.dtype, **shape, **(UTM | options)) as file,
    ):
        for name, value in (attributes or {}).items():
            setattr(file, name, value)
        file.update_tags(**(tags or {}))
        file.write(pixels)
        if mask is not None:
            file.write_mask(mask)
    return path


def save_unplaced(path, pixels, **options):
    return save(path, pixels, crs=None, transform=None, **options)


def placed(crs, longitude, latitude, metres=60):
    """The options for an image with its corner there."""
    crs = rasterio.CRS.from_user_input(crs)
    (x,), (y,) = transform("EPSG:4326", crs, [longitude], [latitude])
    size = metres / (111_000 if crs.is_geographic else crs.linear_units_factor[1])
    return {"crs": crs, "transform": from_origin(x, y, size, size)}


def world_file(affine=UTM["transform"], number="{:.10f}", end="\n"):
    x, y = affine @ (0.5, 0.5)
    return "".join(number.format(value) + end for value in (affine.a, affine.d, affine.b, affine.e, x, y))


def wkt(crs=UTM["crs"], version=WktVersion.WKT1_ESRI):
    return rasterio.CRS.from_user_input(crs).to_wkt(version=version)


def beside(path, ending):
    return Path(f"{path}{ending}")
