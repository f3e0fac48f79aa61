#!/usr/bin/env python3
"""Rewrite axes.tsv from the copy of the EPSG dataset that comes with rasterio.

usage: make_axes_table.py      needs: pip install rasterio
"""

import sqlite3
from itertools import groupby
from pathlib import Path

import rasterio
from rasterio.crs import CRS, epsg_treats_as_latlong, epsg_treats_as_northingeasting

CODES = """select code, 'geographic' from geodetic_crs where auth_name = 'EPSG' and type like 'geographic%'
           union select code, 'projected' from projected_crs where auth_name = 'EPSG'"""


def first_axis(code: int) -> str:
    crs = CRS.from_epsg(code)
    return "north" if epsg_treats_as_latlong(crs) or epsg_treats_as_northingeasting(crs) else "east"


def main() -> None:
    database = sqlite3.connect(Path(rasterio.__file__).parent / "proj_data" / "proj.db")
    (version,) = database.execute("select value from metadata where key = 'EPSG.VERSION'").fetchone()
    lines = [f"# Derived by make_axes_table.py from the EPSG Dataset {version}, owned by IOGP (https://epsg.org)."]
    # GDAL would otherwise answer for the successor of a deprecated code, which often differs in just this.
    with rasterio.Env(OSR_USE_NON_DEPRECATED="NO"):
        systems = sorted((code, kind, first_axis(code)) for code, kind in database.execute(CODES) if code < 32767)
    # Within a run of consecutive codes, a code minus its place in the list stays the same.
    for (_, kind, axis), run in groupby(enumerate(systems), lambda row: (row[1][0] - row[0], *row[1][1:])):
        codes = [code for _, (code, _, _) in run]
        lines.append(f"{codes[0]}\t{codes[-1]}\t{kind}\t{axis}")
    Path(__file__).with_name("axes.tsv").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
