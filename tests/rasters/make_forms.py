#!/usr/bin/env python3
"""Save generated pixels with GDAL in every form that Postern reads, and in some that it must refuse.

usage: make_forms.py OUT_DIR      needs: pip install rasterio

The files that must be refused go to OUT_DIR/unplaceable.
"""

import struct
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp, Resampling
from rasterio.transform import Affine, from_bounds, from_origin
from rasterio.warp import transform

Pixels = NDArray[Any]
UTM: dict[str, Any] = {"crs": "EPSG:32633", "transform": from_origin(410_000, 5_320_000, 10, 10)}
TILES: dict[str, Any] = {"tiled": True, "blockxsize": 256, "blockysize": 256}
RGB = [ColorInterp.red, ColorInterp.green, ColorInterp.blue]
IN_GRADS = """PROJCS["Own Lambert",GEOGCS["NTF (Paris)",DATUM["Nouvelle_Triangulation_Francaise_Paris",
    SPHEROID["Clarke 1880 (IGN)",6378249.2,293.466021293627]],PRIMEM["Paris",2.33722917],UNIT["grad",0.015707963267949],
    AUTHORITY["EPSG","4807"]],PROJECTION["Lambert_Conformal_Conic_1SP"],PARAMETER["latitude_of_origin",53],
    PARAMETER["central_meridian",1],PARAMETER["scale_factor",0.9999],PARAMETER["false_easting",600000],
    PARAMETER["false_northing",200000],UNIT["metre",1]]"""

# Each with a longitude and latitude at which it is in use.
SYSTEMS: dict[str, tuple[str, float, float]] = {
    "web_mercator": ("EPSG:3857", 139.7, 35.7),
    "world_mercator": ("EPSG:3395", -58.4, -34.6),
    "utm_south": ("EPSG:32756", 151.2, -33.9),
    "british_grid": ("EPSG:27700", -1.5, 53.0),
    "us_survey_feet": ("EPSG:2263", -73.9, 40.7),
    "international_feet": ("EPSG:2992", -121.0, 44.0),
    "nad27_east": ("EPSG:26716", -86.5, 35.0),
    "ed50": ("EPSG:23030", -3.7, 40.4),
    "swiss": ("EPSG:2056", 8.2, 46.8),
    "dutch": ("EPSG:28992", 5.1, 52.1),
    "lambert_93": ("EPSG:2154", 2.3, 48.8),
    "paris_meridian": ("EPSG:27572", 2.3, 47.0),
    "gauss_krueger": ("EPSG:31467", 9.2, 48.8),
    "krovak": ("EPSG:5514", 14.4, 50.1),
    "conus_albers": ("EPSG:5070", -98.0, 39.0),
    "europe_equal_area": ("EPSG:3035", 20.0, 55.0),
    "new_zealand": ("EPSG:2193", 174.8, -41.3),
    "south_oriented": ("EPSG:2053", 28.5, -26.0),
    "borneo_oblique": ("EPSG:3376", 116.0, 5.5),
    "ease_grid": ("EPSG:6933", 30.0, 10.0),
    "equal_earth": ("EPSG:8857", 100.0, 20.0),
    "with_heights": ("EPSG:25832+5783", 9.0, 50.0),
    "tokyo_degrees": ("EPSG:4301", 139.7, 35.7),
    "mollweide": ("ESRI:54009", 40.0, 30.0),
    "robinson": ("ESRI:54030", -60.0, -10.0),
    "modis": ("+proj=sinu +R=6371007.181", 25.0, 45.0),
    "own_tmerc": ("+proj=tmerc +lat_0=10 +lon_0=21 +k=0.9999 +x_0=7500000 +y_0=100 +ellps=GRS80", 21.4, 44.0),
    "own_lcc_feet": (
        "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=39 +lon_0=-96 +x_0=600000 +datum=NAD83 +units=us-ft",
        -90,
        38,
    ),
    "own_lcc_one_parallel": (
        "+proj=lcc +lat_1=18 +lat_0=18 +lon_0=-77 +k_0=0.999 +x_0=250000 +datum=WGS84",
        -77.3,
        18.1,
    ),
    "own_albers": ("+proj=aea +lat_1=-18 +lat_2=-36 +lon_0=134 +y_0=1000 +ellps=GRS80", 145.0, -30.0),
    "own_mercator": ("+proj=merc +lat_ts=41 +lon_0=51 +datum=WGS84", 50.0, 42.0),
    "own_polar": ("+proj=stere +lat_0=-90 +lat_ts=-65 +lon_0=20 +datum=WGS84", -60.0, -64.0),
    "own_equidistant": ("+proj=aeqd +lat_0=40 +lon_0=-100 +datum=WGS84", -95.0, 42.0),
    "own_plate_carree": ("+proj=eqc +lat_ts=30 +lon_0=10 +datum=WGS84", 15.0, 35.0),
    "own_kilometres": ("+proj=utm +zone=33 +datum=WGS84 +units=km", 15.5, 47.0),
    "goes": ("+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80", -97.0, 29.0),
    "meteosat": ("+proj=geos +h=35785831 +a=6378169 +b=6356583.8", 12.0, 42.0),
    "own_grads": (IN_GRADS, 2.3, 48.8),
    "own_shift_3": ("+proj=utm +zone=30 +ellps=intl +towgs84=-87,-98,-121", -3.0, 40.0),
    "own_shift_7": ("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +towgs84=598,73,418,0.2,0.05,-2.5,6.7", 9.0, 50.0),
}


def scene(bands: int = 3, width: int = 600, height: int = 530) -> Pixels:
    """Values from 0.05 to 0.95: broad waves, and small patches that give away a misplaced pixel."""
    rows, columns = np.mgrid[:height, :width]
    patches = np.random.default_rng(7).random((bands, height // 3 + 1, width // 3 + 1))[:, rows // 3, columns // 3]
    waves = np.stack([np.sin(columns / (40 + 9 * band) + band) * np.cos(rows / 55 - band) for band in range(bands)])
    return np.asarray(0.35 + 0.3 * waves + 0.3 * patches)


def scaled(dtype: str, bands: int = 3, low: float = 0, high: float = 255, **size: int) -> Pixels:
    return (low + scene(bands, **size) * (high - low)).astype(dtype)


def footprint(pixels: Pixels) -> Pixels:
    """True within an ellipse that has a slot cut out of it."""
    rows, columns = np.mgrid[: pixels.shape[1], : pixels.shape[2]]
    inside = np.hypot(2 * rows / pixels.shape[1] - 1, 2 * columns / pixels.shape[2] - 1) < 0.95
    return np.asarray(inside & ((columns + rows) // 40 % 5 != 0))


def holed(pixels: Pixels, value: float) -> Pixels:
    return np.where(footprint(pixels), pixels, np.array(value, pixels.dtype))


def with_alpha(pixels: Pixels, opaque: int = 255) -> Pixels:
    return np.concatenate([pixels, footprint(pixels)[None].astype(pixels.dtype) * opaque])


def save(
    path: Path,
    pixels: Pixels,
    *,
    masked: bool = False,
    overviews: Sequence[int] = (),
    colours: Sequence[ColorInterp] = (),
    palette: dict[int, tuple[int, ...]] | None = None,
    tags: dict[str, str] | None = None,
    **options: Any,
) -> None:
    count, height, width = pixels.shape
    shape = {"count": count, "height": height, "width": width, "dtype": pixels.dtype}
    with rasterio.open(path.with_suffix(".tif"), "w", driver="GTiff", **{**shape, **UTM, **options}) as file:
        if colours:
            file.colorinterp = colours
        if palette:
            file.write_colormap(1, palette)
        file.update_tags(**(tags or {}))
        file.write(pixels)
        if masked:
            file.write_mask(footprint(pixels))
        if overviews:
            file.build_overviews(overviews, Resampling.average)


def dangle(path: Path) -> None:
    """Point from a little-endian classic TIFF's only directory to another past its end."""
    file = bytearray(path.read_bytes())
    (start,) = struct.unpack_from("<I", file, 4)
    (entries,) = struct.unpack_from("<H", file, start)
    struct.pack_into("<I", file, start + 2 + 12 * entries, len(file) + 100)
    path.write_bytes(file)


def containers(out: Path) -> None:
    wide = scaled("uint16", high=60_000)
    for bigtiff in ("no", "yes"):
        for order in ("little", "big"):
            save(
                out / f"bigtiff_{bigtiff}_{order}", wide, bigtiff=bigtiff, endianness=order, compress="lzw", predictor=2
            )
    for interleave in ("pixel", "band"):
        save(out / f"strips_{interleave}", wide, interleave=interleave)
        save(out / f"tiles_{interleave}", wide, interleave=interleave, **TILES)
    large = scaled("uint8", width=1500, height=1100)
    for codec in ("deflate", "lzw", "packbits", "zstd", "lzma"):
        save(out / f"one_strip_{codec}", large, compress=codec, blockysize=1100)
    save(out / "dangling_pointer", wide)
    dangle(out / "dangling_pointer.tif")
    save(out / "tiny_tiles", large, tiled=True, blockxsize=16, blockysize=48)
    save(out / "huge_tiles", large, tiled=True, blockxsize=1040, blockysize=1040, compress="deflate")
    save(out / "odd_overviews", large, overviews=[3, 9], **TILES)
    save(out / "too_few_overviews", large, overviews=[2], masked=True, **TILES)
    save(out / "strips_with_overviews", large, overviews=[2, 4])
    rasterio.shutil.copy(out / "too_few_overviews.tif", out / "cog.tif", driver="COG")
    large[:, :600, :800] = 9
    save(out / "sparse_nodata", large, sparse_ok=True, nodata=9, **TILES)
    large[:, :600] = 0
    save(out / "sparse_strips", large, sparse_ok=True)


def sample_types(out: Path) -> None:
    for dtype in ("int8", "uint16", "int16", "uint32", "int32", "uint64", "int64"):
        limits = np.iinfo(dtype)
        pixels = scaled(dtype, 1, limits.min, limits.max)
        save(out / dtype, holed(pixels, 1), nodata=1, compress="deflate", predictor=2, endianness="big")
    for bits in (1, 2, 4, 7, 10, 12, 17, 24):
        dtype = "uint8" if bits < 8 else "uint16" if bits < 16 else "uint32"
        save(out / f"bits_{bits}", scaled(dtype, 1 if bits < 4 else 3, 0, 2**bits, width=333), nbits=bits)
    for dtype in ("float32", "float64"):
        for predictor in (1, 2, 3):
            save(
                out / f"{dtype}_predictor_{predictor}", scaled(dtype, 3, -40, 900), compress="zstd", predictor=predictor
            )
    save(out / "float32_big_endian", scaled("float32", 1), endianness="big")
    save(out / "float16", scaled("float32", 1, -2, 2), nbits=16)


def codecs(out: Path) -> None:
    rgb, heights = scaled("uint8"), scaled("float32", 1, 0, 3000)
    for codec in ("deflate", "lzw", "packbits", "zstd", "lzma", "jpeg", "webp", "lerc", "lerc_deflate", "lerc_zstd"):
        save(out / f"{codec}_strips", rgb, compress=codec)
        save(out / f"{codec}_tiles", rgb, compress=codec, **TILES)
    # JPEG leaves it to the decoder how to enlarge halved chroma, so sharp edges here are mostly in brightness.
    photo = rgb // 3 + rgb[:1] // 2
    save(out / "jpeg_ycbcr_strips", photo, compress="jpeg", photometric="ycbcr")
    save(out / "jpeg_ycbcr_masked", photo, compress="jpeg", photometric="ycbcr", masked=True, overviews=[2], **TILES)
    save(out / "jpeg_own_tables", rgb, compress="jpeg", jpegtablesmode=0, **TILES)
    save(out / "jpeg_bands", rgb, compress="jpeg", interleave="band")
    save(out / "jpeg_grey", rgb[:1], compress="jpeg")
    save(out / "jpeg_two_bands", rgb[:2], compress="jpeg")
    save(out / "jpeg_unlabelled", rgb, compress="jpeg", photometric="minisblack")
    save(out / "jpeg_four_bands", scaled("uint8", 4), compress="jpeg", photometric="rgb", alpha="unspecified")
    save(out / "webp_alpha", with_alpha(rgb), compress="webp", webp_lossless=True, **TILES)
    save(out / "lerc_alpha", with_alpha(rgb), compress="lerc", **TILES)
    save(out / "lerc_lossy_nan", holed(heights, np.nan), compress="lerc", max_z_error=0.1, **TILES)
    save(out / "lerc_floats", holed(scaled("float32"), np.nan), compress="lerc")
    save(out / "lerc_int16", scaled("int16", 1, -500, 4000), compress="lerc_zstd")


def meanings(out: Path) -> None:
    rgb, heights = scaled("uint8"), scaled("float32", 1, 0, 3000)
    save(out / "nodata_white", holed(rgb, 255), nodata=255)
    for name, value in {"nan": np.nan, "inexact": -9999.9, "lowest": float(np.finfo("float32").min)}.items():
        save(out / f"nodata_{name}", holed(heights, value), nodata=value)
    heights[:, 200:300] = np.nan
    save(out / "nan_beside_nodata", holed(heights, -9999), nodata=-9999)
    save(out / "mask_strips", rgb, masked=True, compress="deflate")
    save(out / "alpha", with_alpha(rgb), photometric="rgb", alpha="yes")
    save(out / "alpha_bands", with_alpha(rgb), photometric="rgb", alpha="yes", interleave="band", **TILES)
    save(out / "alpha_grey", with_alpha(rgb[:1]), alpha="yes")
    save(out / "alpha_16_bits", with_alpha(scaled("uint16", high=9000), 65535), photometric="rgb", alpha="yes")
    save(out / "fourth_band_is_data", with_alpha(rgb), photometric="rgb", alpha="unspecified")
    save(out / "blue_first", rgb, colours=RGB[::-1])
    save(out / "eight_bands", scaled("uint16", 8, high=10_000))
    save(out / "forty_bands", scaled("float32", 40, width=300, height=280), compress="zstd")
    palette: dict[int, tuple[int, ...]] = {i: (i * 53 % 256, i * 101 % 256, 255 - i * 16 % 256, 255) for i in range(16)}
    save(out / "palette", holed(scaled("uint8", 1, high=16), 0), palette=palette, nodata=0)
    save(out / "palette_4_bits", scaled("uint8", 1, high=16), palette=palette, nbits=4)
    save(out / "palette_16_bits", scaled("uint16", 1, high=16), palette=palette, compress="lzw")
    save(out / "white_is_zero", rgb[:1], photometric="miniswhite")


def placements(out: Path) -> None:
    rgb = scaled("uint8", width=360, height=300)
    for name, (crs, longitude, latitude) in SYSTEMS.items():
        (x, _), (y, north) = transform("EPSG:4326", crs, [longitude] * 2, [latitude, latitude + 0.00005])
        save(out / f"crs_{name}", rgb, crs=crs, transform=from_origin(x, y, abs(north - y), abs(north - y)))
    save(out / "crs_esri_flavour", rgb, geotiff_keys_flavor="esri_pe", crs="EPSG:3857")
    save(out / "pixel_is_point", rgb, tags={"AREA_OR_POINT": "Point"})
    save(out / "rotated", rgb, transform=UTM["transform"] * Affine.rotation(33), tags={"AREA_OR_POINT": "Point"})
    save(out / "south_up", rgb, transform=UTM["transform"] * Affine.scale(1, -2))
    for name, (crs, box) in {
        "antimeridian_utm": ("EPSG:32660", (700_000, 5_700_000, 760_000, 5_750_000)),
        "antimeridian_degrees": ("EPSG:4326", (174, -22, 186, -12)),
        "longitudes_to_360": ("EPSG:4326", (0, -90, 360, 90)),
        "beyond_180": ("EPSG:4326", (230, 20, 300, 55)),
        "world": ("EPSG:4326", (-180, -90, 180, 90)),
        "world_of_points": ("EPSG:4326", (-180.5, -90.3, 180.5, 90.3)),
        "world_web_mercator": ("EPSG:3857", (-20037508.34, -20037508.34, 20037508.34, 20037508.34)),
        "north_pole": ("EPSG:3413", (-3.85e6, -5.35e6, 3.75e6, 5.85e6)),
        "south_pole": ("EPSG:3031", (-3.3e6, -3.3e6, 3.3e6, 3.3e6)),
    }.items():
        save(out / name, rgb, crs=crs, transform=from_bounds(*box, 360, 300))


def refusals(out: Path) -> None:
    rgb = scaled("uint8", width=90, height=80)
    diagonal = [GroundControlPoint(step, step, 15 + step / 900, 48 - step / 800) for step in (0, 40, 80)]
    save(out / "control_points_in_line", rgb, crs="EPSG:4326", transform=None, gcps=diagonal)
    save(out / "no_crs", rgb, crs=None)
    save(out / "no_transform", rgb, transform=None)
    save(out / "site_grid", rgb, crs='LOCAL_CS["Site",UNIT["metre",1]]')
    save(out / "moon", rgb, crs="+proj=eqc +R=1737400")
    save(out / "metres_as_degrees", rgb, crs="EPSG:4326")
    save(out / "complex", rgb[:1].astype("complex64"))
    save(out / "cmyk", with_alpha(rgb), photometric="cmyk")
    save(out / "fax", rgb[:1] // 128, nbits=1, compress="ccittfax4")
    save(out / "cut_short", rgb)
    (out / "cut_short.tif").write_bytes((out / "cut_short.tif").read_bytes()[:9000])


def main(out: Path) -> None:
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    (out / "unplaceable").mkdir(parents=True, exist_ok=True)
    # Everything must be in the TIFF itself, where an upload would carry it.
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True, GDAL_PAM_ENABLED=False):
        for family in (containers, sample_types, codecs, meanings, placements):
            family(out)
        refusals(out / "unplaceable")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
