//! Look-ups in the extract of the EPSG dataset that `make_epsg_table.py` writes.

use std::{cmp::Ordering, str::FromStr};

static TABLE: &str = include_str!("epsg.tsv");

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
}

fn rows(kind: &str, code: u16) -> Vec<Row> {
    let prefix = format!("\n{kind}\t{code}\t");
    TABLE.match_indices(&prefix).filter_map(|(at, _)| TABLE[at + prefix.len()..].lines().next()).map(Row).collect()
}

fn row(kind: &str, code: u16) -> Option<Row> {
    rows(kind, code).pop()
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
pub fn shift(datum: u16, [longitude, latitude]: [f64; 2]) -> Option<&'static str> {
    let rank = |row: Row| {
        let [west, south, east, north, accuracy] = [0, 1, 2, 3, 4].map(|cell| row.number::<f64>(cell).unwrap_or(0.0));
        let width = if east < west { east - west + 360.0 } else { east - west };
        let area = width * (north.to_radians().sin() - south.to_radians().sin());
        let applies = (longitude - west).rem_euclid(360.0) <= width && (south..=north).contains(&latitude);
        if applies { [0.0, accuracy, area] } else { [1.0, -area, accuracy] }
    };
    rows("shift", datum).into_iter().min_by(|a, b| rank(*a).partial_cmp(&rank(*b)).unwrap_or(Ordering::Equal))?.text(5)
}

/// The datum of the geographic system that EPSG or ESRI calls `name`.
pub fn datum_named(name: &str) -> Option<u16> {
    let letters = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
    let name = name.trim_start_matches("GCS_").replace("North_American_19", "NAD").replace("European_19", "ED");
    let spellings = [letters(&name), letters(&name.replace("_19", ""))];
    let mut systems = TABLE.lines().filter_map(|line| line.strip_prefix("geographic\t")).map(Row);
    systems.find(|row| row.text(1).is_some_and(|name| spellings.contains(&letters(name))))?.number(2)
}
