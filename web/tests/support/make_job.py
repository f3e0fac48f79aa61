"""Writes a surveyor's job whose answers are known. usage: make_job.py FOLDER

Flat ground at 250 m, flown in April and in May. By May a cone stands in the middle, 12 m in radius and 6 m high,
which makes 904.8 m³. `job.js` has the same figures.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from PIL import Image
from pyproj import Transformer
from rasterio.transform import from_origin

# The cone's top is the origin of this projection.
CRS = "+proj=tmerc +lat_0=48 +lon_0=11 +ellps=WGS84 +units=m"
PIXELS, METRES = 1600, 80
GRASS, SAND = (70, 130, 60), (200, 170, 120)
PHOTO_GROUNDS = ["#0000ff", "#00ff00", "#ffff00"]


def write_raster(path: Path, bands: Any, **options: object) -> None:
    place = from_origin(-METRES / 2, METRES / 2, METRES / PIXELS, METRES / PIXELS)
    shape = {"width": PIXELS, "height": PIXELS, "count": len(bands), "dtype": bands.dtype}
    with rasterio.open(path, "w", driver="GTiff", crs=CRS, transform=place, **shape, **options) as file:
        file.write(bands)


def write_imagery(folder: Path) -> None:
    steps = (np.arange(PIXELS) + 0.5) * METRES / PIXELS - METRES / 2
    radius = np.hypot(*np.meshgrid(steps, steps))
    flown = radius < METRES / 2
    # Grain makes the tiles as heavy as those of a real photograph.
    grain = np.random.default_rng(0).integers(-12, 13, radius.shape)
    april = [level + grain for level in GRASS]
    may = [np.where(radius < 12, level, band) for level, band in zip(SAND, april, strict=True)]
    for name, colours in {"april": april, "may": may}.items():
        write_raster(folder / f"{name}.tif", np.array([*colours, flown * 255], "uint8"), photometric="rgb", alpha="yes")
    heights = np.where(flown, 250 + np.clip((12 - radius) / 2, 0, None), -9999)
    write_raster(folder / "dsm.tif", np.array([heights], "float32"), nodata=-9999)


def write_boundary(path: Path) -> None:
    to_degrees = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
    ring = [to_degrees.transform(x, y) for x, y in [(-15, -15), (15, -15), (15, 15), (-15, 15), (-15, -15)]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": {"name": "<b>Pile</b> & co"}, "geometry": geometry}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


def write_photos(folder: Path) -> None:
    """Upright, each is red above and its own colour below. They are stored on their side, as a camera does."""
    folder.mkdir()
    turn_right = Image.Exif()
    turn_right[0x0112] = 6
    for number, ground in zip((1, 2, 10), PHOTO_GROUNDS, strict=True):
        photo = Image.new("RGB", (1200, 1800), ground)
        photo.paste("#ff0000", (0, 0, 1200, 900))
        photo.transpose(Image.Transpose.ROTATE_90).save(folder / f"shot {number}.jpg", exif=turn_right)


def write_job(folder: Path) -> None:
    write_imagery(folder)
    write_boundary(folder / "boundary.geojson")
    write_photos(folder / "photos")
    first, *others = [Image.new("RGB", (620, 877), colour) for colour in ("#ffffff", "#ffc080", "#80c0ff")]
    first.save(folder / "report.pdf", save_all=True, append_images=others)
    (folder / "README.md").write_text("# Pile survey\n\nFlown **twice**.\n", encoding="utf-8-sig")


if __name__ == "__main__":
    write_job(Path(sys.argv[1]))
