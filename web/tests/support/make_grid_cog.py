"""Prints a JPEG COG on the web tile grid: four green tiles by four, with a hole in the middle."""

import sys

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.io import MemoryFile
from rasterio.transform import from_origin

PIXEL = 2 * 20037508.342789244 / 2**16 / 256

pixels = np.empty((4, 1024, 1024), "uint8")
pixels[:] = np.array([70, 130, 60, 255])[:, None, None]
pixels[3, 412:612, 412:612] = 0
options = {"crs": "EPSG:3857", "transform": from_origin(0, 0, PIXEL, PIXEL), "tiling_scheme": "GoogleMapsCompatible"}
with MemoryFile() as memory:
    with memory.open(driver="COG", width=1024, height=1024, count=4, dtype="uint8", compress="jpeg", **options) as file:
        file.colorinterp = [ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.alpha]
        file.write(pixels)
    sys.stdout.buffer.write(memory.read())
