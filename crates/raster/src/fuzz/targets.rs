//! What is done with an input of each kind, and what must hold of whatever is accepted.

use std::sync::Arc;

use bytes::Bytes;

use super::samples;
use crate::{
    describe::Extras,
    encode::Format,
    error::{Error, Result},
    file::{ImageCache, ImageFile},
    geo::{Affine, Crs, Placement, Transform, Unit},
    image::Image,
    prepare::prepare,
    side_files::{self, Aux, BandNotes},
    source::ByteSource,
    style::{ProfileKind, StyleConfig},
    tiff::{Directory, read_directories, tag},
    warp::TileId,
};

/// A larger image is slow to prepare without being wrong.
const MAX_SAMPLES: u64 = 1 << 20;

pub struct Target {
    pub name: &'static str,
    /// Inputs that are all accepted.
    pub samples: fn() -> Vec<Vec<u8>>,
    /// For [`super::Mutator::damage`].
    pub words: &'static str,
    /// May refuse any input, and panics on finding a fault.
    pub run: fn(&[u8]) -> Result<(), Error>,
}

pub const TARGETS: &[Target] = &[
    Target { name: "tiff", samples: samples::tiffs, words: samples::TIFF_WORDS, run: tiff },
    Target { name: "geokeys", samples: samples::geokeys, words: samples::GEOKEY_WORDS, run: geokeys },
    Target { name: "wkt", samples: samples::systems, words: samples::WKT_WORDS, run: wkt },
    Target { name: "world", samples: samples::world_files, words: samples::WORLD_WORDS, run: world },
    Target { name: "aux", samples: samples::aux_files, words: samples::AUX_WORDS, run: aux },
    Target { name: "expression", samples: samples::expressions, words: samples::EXPRESSION_WORDS, run: expression },
];

/// Prepares and opens a file, and renders it by an expression or else by each built-in profile.
fn draw(file: &[u8], expression: Option<String>) -> Result<()> {
    let original: Arc<dyn ByteSource> = Arc::new(Bytes::copy_from_slice(file));
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("pyramid");
    // Either way of reading strips gets half of the inputs.
    let extras = Extras { on_own_disk: file.iter().fold(0, |all, byte| all ^ byte) & 1 == 0, ..Extras::default() };
    let info = Arc::new(prepare(original.clone(), &extras, &path, &|_| {}, &mut Vec::new())?.info);
    let pyramid = std::fs::read(path).ok().map(|bytes| Arc::new(Bytes::from(bytes)) as _);
    let file = ImageFile { id: String::new(), name: String::new(), info, original, pyramid };
    let image = Image::open(&[file.into()], ImageCache::new(8 << 20))?;
    let profiles = match expression {
        Some(_) => vec![(ProfileKind::Expression, StyleConfig { expression, ..StyleConfig::default() })],
        None => image.builtin_profiles().into_iter().map(|profile| (profile.kind, profile.config)).collect(),
    };
    for (kind, config) in profiles {
        image.render(&image.style(kind, &config)?, tile_at(image.center(), image.zoom_range().0), Format::Png)?;
    }
    Ok(())
}

fn tile_at([longitude, latitude]: [f64; 2], z: u8) -> TileId {
    let shares = [longitude / 360.0 + 0.5, 0.5 - latitude.to_radians().tan().asinh() / std::f64::consts::TAU];
    let [x, y] = shares.map(|share| ((share * f64::from(1u32 << z)) as u32).min((1 << z) - 1));
    TileId { z, x, y }
}

fn first_directory(input: &[u8]) -> Result<Directory> {
    let source: Arc<dyn ByteSource> = Arc::new(Bytes::copy_from_slice(input));
    Ok(read_directories(&source)?.swap_remove(0))
}

fn tiff(input: &[u8]) -> Result<()> {
    let directory = first_directory(input)?;
    let sides = [tag::WIDTH, tag::HEIGHT, tag::SAMPLES_PER_PIXEL].map(|tag| directory.integer(tag).unwrap_or(1));
    // Far larger claims are tried again, since they must be refused at once.
    if (MAX_SAMPLES..1 << 36).contains(&sides.into_iter().fold(1, u64::saturating_mul)) {
        return Err(Error::unsupported("more pixels than are worth fuzzing"));
    }
    draw(input, None)
}

fn expression(input: &[u8]) -> Result<()> {
    draw(&samples::three_bands().bytes(), Some(String::from_utf8_lossy(input).into_owned()))
}

fn geokeys(input: &[u8]) -> Result<()> {
    let directory = first_directory(input)?;
    place(&Crs::from_tiff(&directory)?, &Transform::from_tiff(&directory)?)
}

fn wkt(input: &[u8]) -> Result<()> {
    let crs = Crs::parse(&side_files::text(input))?;
    let near_the_origin = Transform::Affine(Affine([[0.01, 0.0, 10.0], [0.0, -0.01, 20.0]]));
    let wide = Transform::Affine(Affine([[1e5, 0.0, -5e6], [0.0, -1e5, 5e6]]));
    place(&crs, &wide).or_else(|_| place(&crs, &near_the_origin))
}

fn world(input: &[u8]) -> Result<()> {
    place(&Crs::parse("EPSG:32633")?, &side_files::world_file(&side_files::text(input))?)
}

fn aux(input: &[u8]) -> Result<()> {
    let text = side_files::text(input);
    let aux = if text.starts_with("<GDALMetadata") { Aux::from_gdal_metadata(&text) } else { Aux::parse(&text)? };
    for BandNotes { scale, offset, unit, .. } in aux.bands.values() {
        assert!([*scale, *offset].into_iter().flatten().all(f64::is_finite));
        assert!(unit.as_deref().and_then(Unit::parse).is_none_or(|unit| unit.name.len() <= 100));
    }
    match aux.transform {
        Some(transform) => place(&aux.crs.unwrap_or_else(|| Crs::parse("EPSG:32633"))?, &transform?),
        None => aux.crs.transpose().map(drop),
    }
}

fn place(crs: &Crs, transform: &Transform) -> Result<()> {
    let stored = serde_json::to_string(&(crs, transform)).expect("both are plain");
    let restored: (Crs, Transform) = serde_json::from_str(&stored).expect("all numbers are finite");
    assert!(stored.len() < 8000 && restored.0.same_as(crs) && restored.1 == *transform, "{stored}");
    assert!(transform.as_affine().is_none_or(|affine| affine.inverse().is_some()));

    let placement = Placement::new(crs, transform, [100.0; 2])?;
    let [west, south, east, north] = placement.extent.bounds();
    assert!(-180.0 <= west && west < east && east <= 180.0 && -90.0 <= south && south < north && north <= 90.0);
    assert!(placement.center[0].abs() <= 180.0 && placement.center[1].abs() < 90.0 && placement.resolution > 0.0);
    Ok(())
}
