"""Writes a small RGB GeoTIFF to the path it is given."""

import sys

import numpy
import rasterio


def write(path):
    pixels = numpy.random.default_rng(1).integers(1, 256, (3, 300, 300), dtype="uint8")
    transform = rasterio.Affine(30, 0, 500_000, 0, -30, 5_200_000)
    with rasterio.open(path, "w", "GTiff", 300, 300, 3, "EPSG:32632", transform, "uint8") as file:
        file.write(pixels)


if __name__ == "__main__":
    write(sys.argv[1])
