//! Look-ups in the extract of the EPSG dataset that `make_epsg_table.py` writes.

use std::{cmp::Ordering, str::FromStr, sync::LazyLock};

static TABLE: &str = include_str!("epsg.tsv");
/// Sorted by kind and code, since a mosaic asks for each of its sheets.
static INDEX: LazyLock<Vec<(&str, u16, Row)>> = LazyLock::new(|| {
    let entry = |line: &'static str| {
        let (kind, rest) = line.split_once('\t')?;
        let (code, cells) = rest.split_once('\t')?;
        Some((kind, code.parse().ok()?, Row(cells)))
    };
    let mut index: Vec<_> = TABLE.lines().filter_map(entry).collect();
    index.sort_by_key(|&(kind, code, _)| (kind, code));
    index
});

/// The cells that follow a row's kind and code.
#[derive(Clone, Copy)]
struct Row(&'static str);

impl Row {
    fn text(self, cell: usize) -> Option<&'static str> {
        self.0.split('\t').nth(cell)
    }

    fn number<T: FromStr>(self, cell: usize) -> Option<T> {
        self.text(cell)?.parse().ok()
    }

    /// Whether a shift was made for a place.
    fn covers(self, [longitude, latitude]: [f64; 2]) -> bool {
        let [west, south, east, north] = [0, 1, 2, 3].map(|cell| self.number::<f64>(cell).unwrap_or(0.0));
        let width = if east < west { east - west + 360.0 } else { east - west };
        (longitude - west).rem_euclid(360.0) <= width && (south..=north).contains(&latitude)
    }
}

fn between(kind: &str, first: u16, last: u16) -> &'static [(&'static str, u16, Row)] {
    let start = INDEX.partition_point(|entry| (entry.0, entry.1) < (kind, first));
    &INDEX[start..INDEX.partition_point(|entry| (entry.0, entry.1) <= (kind, last))]
}

fn rows(kind: &str, code: u16) -> impl Iterator<Item = Row> {
    between(kind, code, code).iter().map(|(_, _, row)| *row)
}

fn row(kind: &str, code: u16) -> Option<Row> {
    rows(kind, code).last()
}

/// Metres or radians in one unit.
pub fn unit(code: u16) -> Option<f64> {
    row("unit", code)?.number(0)
}

/// The semi-major and semi-minor axes in metres.
pub fn ellipsoid(code: u16) -> Option<[f64; 2]> {
    let row = row("ellipsoid", code)?;
    Some([row.number(0)?, row.number(1)?])
}

/// Degrees east of Greenwich.
pub fn meridian(code: u16) -> Option<f64> {
    row("meridian", code)?.number(0)
}

/// A datum's ellipsoid and prime meridian.
pub fn datum(code: u16) -> Option<([f64; 2], f64)> {
    let row = row("datum", code)?;
    Some((ellipsoid(row.number(0)?)?, meridian(row.number(1)?)?))
}

pub struct Geographic {
    pub name: &'static str,
    pub datum: u16,
    pub radians_per_unit: f64,
}

pub fn geographic(code: u16) -> Option<Geographic> {
    let row = row("geographic", code)?;
    Some(Geographic { name: row.text(0)?, datum: row.number(1)?, radians_per_unit: row.number(2)? })
}

pub struct Projected {
    pub name: &'static str,
    pub geographic: u16,
    pub conversion: u16,
    pub metres_per_unit: f64,
    /// Where the axes point, such as `enu` for east, north and up.
    pub axes: &'static str,
}

pub fn projected(code: u16) -> Option<Projected> {
    let row = row("projected", code)?;
    Some(Projected {
        name: row.text(0)?,
        geographic: row.number(1)?,
        conversion: row.number(2)?,
        metres_per_unit: unit(row.number(3)?)?,
        axes: row.text(4)?,
    })
}

/// A projection and its parameters in PROJ's notation.
pub fn conversion(code: u16) -> Option<&'static str> {
    row("conversion", code)?.text(0)
}

/// The Helmert parameters from `datum` to WGS 84: the most accurate among those made for the place, else the most
/// widely valid.
pub fn shift(datum: u16, place: [f64; 2]) -> Option<&'static str> {
    let rank = |row: Row| {
        let [west, south, east, north, accuracy] = [0, 1, 2, 3, 4].map(|cell| row.number::<f64>(cell).unwrap_or(0.0));
        let width = if east < west { east - west + 360.0 } else { east - west };
        let area = width * (north.to_radians().sin() - south.to_radians().sin());
        if row.covers(place) { [0.0, accuracy, area] } else { [1.0, -area, accuracy] }
    };
    rows("shift", datum).min_by(|a, b| rank(*a).partial_cmp(&rank(*b)).unwrap_or(Ordering::Equal))?.text(5)
}

/// Whether a datum has a shift that was made for a place.
pub fn is_in_use(datum: u16, place: [f64; 2]) -> bool {
    rows("shift", datum).any(|row| row.covers(place))
}

/// Whether a projected system on `datum` has its origin at this longitude and latitude.
pub fn has_origin(datum: u16, origin: [f64; 2]) -> bool {
    let bases = between("geographic", 0, u16::MAX).iter().filter(|(_, _, row)| row.number(1) == Some(datum));
    let bases: Vec<u16> = bases.map(|(_, code, _)| *code).collect();
    let systems = between("projected", 0, u16::MAX).iter().map(|(_, _, row)| *row);
    let on_datum = systems.filter(|row| row.number(1).is_some_and(|base| bases.contains(&base)));
    on_datum.filter_map(|row| conversion(row.number(2)?)).any(|notation| {
        let own = [term(notation, "+lon_0=") + term(notation, "+lonc="), term(notation, "+lat_0=")];
        (own[0] - origin[0]).hypot(own[1] - origin[1]) < 1e-6
    })
}

/// A parameter in PROJ's notation, or zero.
pub fn term(notation: &str, prefix: &str) -> f64 {
    notation.split(' ').find_map(|term| term.strip_prefix(prefix)?.parse().ok()).unwrap_or(0.0)
}

/// Metres in the unit of a vertical system.
pub fn vertical(code: u16) -> Option<f64> {
    unit(row("vertical", code)?.number(0)?)
}

/// The horizontal and the vertical part of a compound system.
pub fn compound(code: u16) -> Option<[u16; 2]> {
    let row = row("compound", code)?;
    Some([row.number(0)?, row.number(1)?])
}

/// What is left of a name once the dialects' differences in case and punctuation are gone.
pub fn letters(name: &str) -> String {
    // The plus tells CH1903+ from CH1903.
    name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '+').map(|c| c.to_ascii_lowercase()).collect()
}

/// The datum that EPSG or ESRI calls `name`, or that of the geographic system which they call so.
pub fn datum_named(name: &str) -> Option<u16> {
    let name = letters(["GCS_", "D_"].iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name));
    let has_it = |row: &Row| row.0.contains(&name) && row.0.split('\t').any(|other| other == name);
    between("names", 0, u16::MAX).iter().find(|(_, _, row)| has_it(row)).map(|(_, code, _)| *code)
}
