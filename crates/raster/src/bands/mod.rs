//! What a file's bands mean: colours, alpha, a palette, scales and units, and which values are hidden.

mod names;

use serde::{Deserialize, Serialize};

pub(crate) use self::names::{BandFileName, BandWord, roles_of_files};
use crate::{
    error::{Error, Result},
    geo::Unit,
    sample::{Hidden, Nodata, SampleType},
    side_files::{Aux, BandNotes},
    tiff::{
        Compression, Directory, Grid,
        tag::{self, photometric},
    },
};

pub(crate) const UNSCALED: [f64; 2] = [1.0, 0.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Role {
    Unknown,
    Red,
    Green,
    Blue,
    NearInfrared,
    /// Known to be none of these, as red edge is.
    Other,
    Alpha,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Meaning {
    pub role: Role,
    /// A stored value times the first, plus the second, is in `unit`.
    pub scaling: [f64; 2],
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<Unit>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bands {
    pub each: Vec<Meaning>,
    /// The other bands have been multiplied by alpha.
    pub premultiplied: bool,
    /// The colour of each value of the first band.
    pub palette: Option<Vec<[u8; 3]>>,
    /// In grey, low values are the light ones.
    pub white_is_zero: bool,
    /// As text, which holds any 64-bit integer. None beside an alpha band, which outranks it.
    pub nodata: Option<String>,
    /// What lies outside is a fill value.
    pub valid: Option<[f64; 2]>,
    /// The values are classes, and are never blended.
    pub categorical: bool,
    /// That is no guess: the uploader said so.
    pub declared_categorical: bool,
    /// Compression may have changed the values, so a collar is only nearly black or white.
    pub lossy: bool,
}

impl Bands {
    /// `notes` are what the file's metadata says, and then what outranks that.
    pub fn parse(directory: &Directory, grid: &Grid, notes: &[&Aux]) -> Result<Self> {
        let count = grid.layout.bands;
        let model = directory.integer(tag::PHOTOMETRIC).unwrap_or(photometric::BLACK_IS_ZERO);
        let (mut roles, premultiplied) = tagged_roles(directory, grid, model)?;
        let notes: Vec<_> =
            (0..count).map(|band| merged(notes.iter().filter_map(|aux| aux.bands.get(&band)))).collect();
        for (band, (role, notes)) in roles.iter_mut().zip(&notes).enumerate() {
            *role = notes.colour.as_deref().map_or(*role, |colour| role_of_colour(colour, band));
        }
        apply_descriptions(&mut roles, &notes);
        let meaning = |(role, notes): (Role, &BandNotes)| Meaning {
            role,
            scaling: [
                notes.scale.filter(|it| it.is_normal()).unwrap_or(1.0),
                notes.offset.filter(|it| it.is_finite()).unwrap_or(0.0),
            ],
            unit: notes.unit.as_deref().and_then(Unit::parse),
        };
        let indexes = matches!(grid.layout.sample_type, SampleType::Uint8 | SampleType::Uint16);
        let noted =
            notes[0].palette.clone().filter(|palette| indexes && !palette.is_empty() && model != photometric::RGB);
        let palette = noted.map_or_else(|| parse_palette(directory, grid, model), |palette| Ok(Some(palette)))?;
        Ok(Self {
            premultiplied: premultiplied && roles.contains(&Role::Alpha),
            each: roles.into_iter().zip(&notes).map(meaning).collect(),
            white_is_zero: model == photometric::WHITE_IS_ZERO
                && count == 1
                && palette.is_none()
                && grid.encoding.bits <= 16,
            palette,
            lossy: matches!(grid.encoding.compression, Compression::Jpeg { .. } | Compression::Webp),
            ..Self::default()
        })
    }

    pub fn alpha(&self) -> Option<usize> {
        self.each.iter().position(|band| band.role == Role::Alpha)
    }

    /// The places of the bands that are not alpha.
    pub fn data(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.each.len()).filter(|band| self.each[*band].role != Role::Alpha)
    }

    pub fn hidden(&self) -> Hidden {
        Hidden { nodata: self.nodata.as_deref().and_then(Nodata::parse), valid: self.valid }
    }

    pub fn has_classes(&self) -> bool {
        self.categorical || self.palette.is_some()
    }
}

/// Later notes outrank earlier ones.
fn merged<'a>(notes: impl Iterator<Item = &'a BandNotes>) -> BandNotes {
    notes.cloned().fold(BandNotes::default(), |earlier, later| BandNotes {
        description: later.description.or(earlier.description),
        colour: later.colour.or(earlier.colour),
        nodata: later.nodata.or(earlier.nodata),
        scale: later.scale.or(earlier.scale),
        offset: later.offset.or(earlier.offset),
        unit: later.unit.or(earlier.unit),
        palette: later.palette.or(earlier.palette),
    })
}

/// Also says whether alpha is premultiplied.
fn tagged_roles(directory: &Directory, grid: &Grid, model: u64) -> Result<(Vec<Role>, bool)> {
    let count = grid.layout.bands;
    let decodes_to_rgb = matches!(grid.encoding.compression, Compression::Jpeg { .. }) && grid.layout.stride() == 3;
    let mut roles = vec![Role::Unknown; count];
    match model {
        photometric::YCBCR if !decodes_to_rgb => return Err(Error::unsupported("YCbCr colour outside JPEG")),
        photometric::RGB | photometric::YCBCR if count >= 3 => {
            roles[..3].copy_from_slice(&[Role::Red, Role::Green, Role::Blue])
        }
        ..=photometric::MASK => {}
        photometric::CMYK => return Err(Error::unsupported("CMYK colour")),
        8..=10 => return Err(Error::unsupported("L*a*b* colour")),
        other => return Err(Error::unsupported(format_args!("colour model {other}"))),
    }
    let mut premultiplied = false;
    let first_extra = count.saturating_sub(directory.integers(tag::EXTRA_SAMPLES).len());
    for (band, meaning) in (first_extra..count).zip(directory.integers(tag::EXTRA_SAMPLES)) {
        if band > 0 && matches!(meaning, 1 | 2) {
            roles[band] = Role::Alpha;
            premultiplied |= meaning == 1;
        }
    }
    Ok((roles, premultiplied))
}

/// From GDAL's name for a band's colour interpretation.
fn role_of_colour(colour: &str, band: usize) -> Role {
    if band > 0 && colour.trim().eq_ignore_ascii_case("alpha") {
        return Role::Alpha;
    }
    names::roles_of_descriptions(&[Some(colour)])[0].unwrap_or(Role::Unknown)
}

/// A band's name outranks its colour tag, which writers set by habit.
fn apply_descriptions(roles: &mut [Role], notes: &[BandNotes]) {
    let descriptions: Vec<_> = notes.iter().map(|notes| notes.description.as_deref()).collect();
    let named = names::roles_of_descriptions(&descriptions);
    for (band, role) in roles.iter_mut().enumerate() {
        *role = match named[band] {
            Some(named) => named,
            None if band > 0 && descriptions[band].is_some_and(|it| it.trim().eq_ignore_ascii_case("alpha")) => {
                Role::Alpha
            }
            None if named.contains(&Some(*role)) => Role::Unknown,
            None => *role,
        };
    }
}

fn parse_palette(directory: &Directory, grid: &Grid, model: u64) -> Result<Option<Vec<[u8; 3]>>> {
    if !matches!(grid.layout.sample_type, SampleType::Uint8 | SampleType::Uint16) {
        return Ok(None);
    }
    let size = 1usize << grid.encoding.bits;
    let table: Vec<u64> = directory.integers(tag::COLOR_MAP).take(3 * size + 1).collect();
    if table.len() == 3 * size && model != photometric::RGB {
        // Entries have 16 bits, but some writers fill only the low eight.
        let shift = if table.iter().all(|entry| *entry < 256) { 0 } else { 8 };
        let colour = |index: usize| [0, size, 2 * size].map(|start| (table[start + index] >> shift) as u8);
        return Ok(Some((0..size).map(colour).collect()));
    }
    let greys = (0..size).map(|index| [(index * 255 / (size - 1)) as u8; 3]);
    match model {
        photometric::PALETTE => Err(Error::damaged("its palette is missing or has the wrong length")),
        photometric::WHITE_IS_ZERO if grid.layout.bands == 1 && size <= 256 => Ok(Some(greys.rev().collect())),
        _ => Ok((size == 2 && grid.layout.bands == 1).then(|| greys.collect())),
    }
}
