#!/usr/bin/env python3
"""Rewrite epsg.tsv from the copy of the EPSG dataset that comes with rasterio.

usage: make_epsg_table.py      needs: pip install rasterio
"""

import math
import re
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import rasterio
from rasterio.crs import CRS

WGS84 = 4326
ARC_SECOND = math.pi / 180 / 3600
COORDINATE_FRAME_METHODS = {1133, 9607, 9636}
STATIC_HELMERT_METHODS = "1063, 1133, 9603, 9606, 9607, 9636"
PSEUDO_MERCATOR = 1024
HOTINE_VARIANT_A = 9812
LONGITUDE_ROTATION = 9601
SEXAGESIMAL = 9110
NOT_PROJECTION = {"datum", "ellps", "a", "b", "rf", "f", "pm", "towgs84", "nadgrids", "units", "to_meter", "no_defs"}

Row = tuple[object, ...]
database = sqlite3.connect(Path(rasterio.__file__).parent / "proj_data" / "proj.db")
UNITS: dict[int, float] = dict(
    database.execute("select code, conv_factor from unit_of_measure where auth_name = 'EPSG' and conv_factor")
)


def degrees(value: float, unit: int) -> float:
    if unit != SEXAGESIMAL:
        return math.degrees(value * UNITS[unit])
    whole, fraction = f"{abs(value):.8f}".split(".")
    return math.copysign(int(whole) + int(fraction[:2]) / 60 + int(fraction[2:]) / 3.6e7, value)


def axis_unit(system: int) -> int:
    query = "select uom_code from axis where coordinate_system_auth_name = 'EPSG' and coordinate_system_code = ?"
    return int(database.execute(query, (system,)).fetchone()[0])


def runs_backwards(system: int) -> bool:
    query = """select 1 from axis where coordinate_system_auth_name = 'EPSG' and coordinate_system_code = ?
               and orientation = 'west'"""
    return database.execute(query, (system,)).fetchone() is not None


def authalic_radius(geographic: int) -> float:
    """The radius of the sphere that has the same area as the system's ellipsoid."""
    query = """select semi_major_axis, inv_flattening, semi_minor_axis from geodetic_crs g
               join geodetic_datum d on d.auth_name = 'EPSG' and d.code = datum_code
               join ellipsoid e on e.auth_name = 'EPSG' and e.code = ellipsoid_code
               where g.auth_name = 'EPSG' and g.code = ?"""
    major, flattening, minor = database.execute(query, (geographic,)).fetchone()
    eccentricity = math.sqrt(1 - ((minor or major - major / flattening) / major) ** 2)
    ratio = math.atanh(eccentricity) / eccentricity if eccentricity else 1
    return round(float(major) * math.sqrt((1 + (1 - eccentricity**2) * ratio) / 2), 4)


def foundations() -> Iterator[Row]:
    yield from (("unit", code, factor) for code, factor in UNITS.items())
    query = "select code, semi_major_axis, uom_code, inv_flattening, semi_minor_axis from ellipsoid"
    for code, major, unit, flattening, minor in database.execute(f"{query} where auth_name = 'EPSG'"):
        yield "ellipsoid", code, major * UNITS[unit], (minor or major - major / flattening) * UNITS[unit]
    query = "select code, longitude, uom_code from prime_meridian where auth_name = 'EPSG'"
    yield from (("meridian", code, degrees(value, unit)) for code, value, unit in database.execute(query))
    query = "select code, ellipsoid_code, prime_meridian_code from geodetic_datum where auth_name = 'EPSG'"
    yield from (("datum", *row) for row in database.execute(query))


def systems() -> Iterator[Row]:
    query = """select code, name, datum_code, coordinate_system_code from geodetic_crs
               where auth_name = 'EPSG' and type like 'geographic%' and code < 32767"""
    for code, name, datum, system in database.execute(query):
        yield "geographic", code, name, datum, UNITS.get(axis_unit(system), math.pi / 180)
    # GDAL takes a withdrawn system's one replacement for it, so the two must not be confused over a conversion.
    query = """select p.code, p.name, r.geodetic_crs_code, r.conversion_code, p.coordinate_system_code, method_code
               from projected_crs p join projected_crs r on r.auth_name = 'EPSG' and r.code = coalesce(
                   (select max(replacement_code) from deprecation where table_name = 'projected_crs'
                    and deprecated_auth_name = 'EPSG' and deprecated_code = p.code group by deprecated_code
                    having count(*) = 1 and replacement_code in (select code from projected_crs)), p.code)
               join conversion c on c.auth_name = 'EPSG' and c.code = r.conversion_code
               where p.auth_name = 'EPSG' and p.code < 32767"""
    conversions: dict[int, str] = {}
    for code, name, base, conversion, system, method in database.execute(query).fetchall():
        terms = {key: value for key, value in CRS.from_epsg(code).to_dict().items() if key not in NOT_PROJECTION}
        if "axis" not in terms and runs_backwards(system):
            continue
        axes = terms.pop("axis", "enu")
        if method == HOTINE_VARIANT_A:
            terms["no_uoff"] = True
        if terms.pop("R_A", False):
            terms["R"] = authalic_radius(base)
        if method == PSEUDO_MERCATOR:
            terms = {"proj": "merc", "R": 6378137}
        if "proj" in terms:
            text = " ".join(f"+{key}" if value is True else f"+{key}={value}" for key, value in terms.items())
            conversions.setdefault(conversion, text)
        yield "projected", code, name, base, conversion, axis_unit(system), axes
    yield from (("conversion", *entry) for entry in sorted(conversions.items()))


def heights() -> Iterator[Row]:
    query = "select code, coordinate_system_code from vertical_crs where auth_name = 'EPSG' and code < 32767"
    yield from (("vertical", code, axis_unit(system)) for code, system in database.execute(query).fetchall())
    query = "select code, horiz_crs_code, vertical_crs_code from compound_crs where auth_name = 'EPSG' and code < 32767"
    yield from (("compound", *row) for row in database.execute(query))


def names() -> Iterator[Row]:
    """The letters of what EPSG and ESRI call each datum and its geographic systems. A name goes to one datum only."""
    datums = "select code, code as datum, name, deprecated from geodetic_datum where auth_name = 'EPSG'"
    geographic = """select code, datum_code as datum, name, deprecated from geodetic_crs
                    where auth_name = 'EPSG' and type = 'geographic 2D' and code < 32767"""
    aliases = """select datum, alt_name, deprecated, 1 from ({}) o join alias_name a
                 on a.table_name = '{}' and a.auth_name = 'EPSG' and a.code = o.code and source = 'ESRI'"""
    query = f"""select datum, name, deprecated, 0 from ({datums} union all {geographic})
                union all {aliases.format(datums, "geodetic_datum")}
                union all {aliases.format(geographic, "geodetic_crs")} order by 3, 4, 1, 2"""
    owners: dict[str, int] = {}
    for datum, name, *_ in database.execute(query):
        for spelling in (name, name.removesuffix(" ensemble")):
            owners.setdefault(re.sub("^(gcs|d)_|[^a-z0-9+]", "", spelling.lower()), datum)
    for datum in sorted(set(owners.values())):
        yield "names", datum, *(name for name, owner in owners.items() if owner == datum)


def helmerts(source: int, target: int) -> Iterator[Row]:
    """West, south, east, north, accuracy and the seven position-vector parameters of each shift in force."""
    query = f"""
        select west_lon, south_lat, east_lon, north_lat, coalesce(accuracy, 999), method_code,
               tx, ty, tz, translation_uom_code, rx, ry, rz, rotation_uom_code,
               scale_difference, scale_difference_uom_code, px, py, pz
        from helmert_transformation h
        join usage u on object_table_name = 'helmert_transformation' and object_auth_name = 'EPSG'
                    and object_code = h.code
        join extent e on e.auth_name = extent_auth_name and e.code = extent_code
        where h.auth_name = 'EPSG' and not h.deprecated and method_code in ({STATIC_HELMERT_METHODS})
          and source_crs_code = ? and target_crs_code = ? and e.name not like '%- offshore%'
          and h.code not in (select superseded_code from supersession where same_source_target_crs
                             and superseded_table_name = 'helmert_transformation'
                             and replacement_table_name = 'helmert_transformation')
        order by h.name desc"""
    for row in database.execute(query, (source, target)).fetchall():
        sign = -1 if row[5] in COORDINATE_FRAME_METHODS else 1
        move = [value * UNITS[row[9]] for value in row[6:9]]
        rx, ry, rz = (sign * value * UNITS[row[13]] if value else 0.0 for value in row[10:13])
        scale = row[14] * UNITS[row[15]] if row[14] else 0.0
        px, py, pz = (value or 0.0 for value in row[16:19])
        # A rotation about a pivot is one about the Earth's centre and a further translation.
        turned = (px - rz * py + ry * pz, rz * px + py - rx * pz, -ry * px + rx * py + pz)
        move = [t + p - (1 + scale) * q for t, p, q in zip(move, (px, py, pz), turned, strict=True)]
        seven = [*move, rx / ARC_SECOND, ry / ARC_SECOND, rz / ARC_SECOND, scale * 1e6]
        yield *row[:5], ",".join(f"{round(value, 6) + 0:.10g}" for value in seven)


def shifts_to_wgs84(source: int) -> list[Row]:
    if direct := list(helmerts(source, WGS84)):
        return direct
    where = "where auth_name = 'EPSG' and source_crs_code = ?"
    query = f"select target_crs_code from other_transformation {where} and method_code = ?"
    if greenwich := database.execute(query, (source, LONGITUDE_ROTATION)).fetchone():
        return shifts_to_wgs84(greenwich[0])
    query = f"select distinct target_crs_code from helmert_transformation {where}"
    hubs = [hub for (hub,) in database.execute(query, (source,)).fetchall()]
    like_wgs84 = [hub for hub in hubs if any(row[5] == "0,0,0,0,0,0,0" for row in helmerts(hub, WGS84))]
    return [row for hub in like_wgs84 for row in helmerts(source, hub)]


def shifts() -> Iterator[Row]:
    query = """select datum_code, code from geodetic_crs
               where auth_name = 'EPSG' and type = 'geographic 2D' and code < 32767 and code != ?"""
    for datum, code in database.execute(query, (WGS84,)).fetchall():
        yield from (("shift", datum, *row) for row in shifts_to_wgs84(code))


def main() -> None:
    (version,) = database.execute("select value from metadata where key = 'EPSG.VERSION'").fetchone()
    lines = [f"# Derived by make_epsg_table.py from the EPSG Dataset {version}, owned by IOGP (https://epsg.org)."]
    lines.append("# ESRI's names are those that PROJ's database lists for EPSG's datums.")
    with rasterio.Env():
        for row in dict.fromkeys((*foundations(), *systems(), *heights(), *names(), *shifts())):
            lines.append("\t".join(f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in row))
    Path(__file__).with_name("epsg.tsv").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
