//! GeoJSON, KML, KMZ and Shapefiles as one GeoJSON FeatureCollection in WGS 84.

mod area;
mod collection;
mod dbf;
mod geojson;
mod geometry;
mod kml;
mod kmz;
mod rings;
mod shapes;

use std::{
    fmt::Display,
    fs::File,
    io::{self, Read},
    path::Path,
};

use serde::{Deserialize, Serialize};

pub use self::area::{clip_file, polygons_of};
use self::collection::Collection;
pub use self::collection::Features;
use crate::error::{Error, Result};

/// Text is read whole. A larger file would pass the limits of what is drawn too.
const MOST_TEXT_BYTES: u64 = 128 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum VectorFormat {
    GeoJson,
    Kml,
    Kmz,
    Shapefile,
}

impl VectorFormat {
    /// From a file's name and its first few kilobytes.
    pub fn of(name: &str, head: &[u8]) -> Option<Self> {
        // Keys may come in any order.
        let is_telling = |text: String| {
            let has = |word: &str| text.contains(&format!("\"{word}\""));
            has("FeatureCollection") || has("features") && has("geometry") && has("coordinates")
        };
        let holds_features = || crate::text::decode(head, false).is_some_and(is_telling);
        match name.rsplit_once('.')?.1.to_lowercase().as_str() {
            "geojson" => Some(Self::GeoJson),
            "json" if holds_features() => Some(Self::GeoJson),
            "kml" => Some(Self::Kml),
            "kmz" => Some(Self::Kmz),
            "shp" => Some(Self::Shapefile),
            _ => None,
        }
    }
}

/// A file that goes with a `.shp`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ShapefilePart {
    Index,
    Table,
    Projection,
    CodePage,
}

impl ShapefilePart {
    /// The names, in lower case, that the parts beside `name` may have. None unless it is a `.shp`.
    pub fn beside(name: &str) -> Vec<(String, Self)> {
        let name = name.to_lowercase();
        let Some(stem) = name.strip_suffix(".shp") else { return Vec::new() };
        let parts = [("shx", Self::Index), ("dbf", Self::Table), ("prj", Self::Projection), ("cpg", Self::CodePage)];
        parts.into_iter().map(|(extension, part)| (format!("{stem}.{extension}"), part)).collect()
    }
}

pub struct VectorFile<'a> {
    pub format: VectorFormat,
    pub path: &'a Path,
    pub parts: Vec<(ShapefilePart, &'a Path)>,
    /// For a file that names none, and whose coordinates may be anything.
    pub crs: Option<String>,
    /// The file is to be an area. Long edges get more points, since they bend on their way to longitude and latitude,
    /// and what might add ground that its sender does not see is left out or refused.
    pub exact_outlines: bool,
}

/// A [`VectorFile`] as the child has it, which can open nothing once it is confined.
pub struct OpenVectorFile<'a> {
    pub format: VectorFormat,
    pub main: &'a File,
    pub parts: Vec<(ShapefilePart, &'a File)>,
    pub crs: Option<String>,
    pub exact_outlines: bool,
}

pub fn convert(file: &OpenVectorFile, output: &File) -> Result<Features> {
    let mut collection = Collection::create(output, file.exact_outlines)?;
    match file.format {
        VectorFormat::GeoJson => geojson::read(&text(file.main)?, file.crs.as_deref(), &mut collection)?,
        VectorFormat::Kml => drop(kml::read(&text(file.main)?, &mut collection)?),
        VectorFormat::Kmz => kmz::read(file.main, &mut collection)?,
        VectorFormat::Shapefile => shapes::read(file, &mut collection)?,
    }
    collection.finish()
}

fn damaged(cause: impl Display) -> Error {
    Error::File(format!("The file is damaged: {cause}."))
}

/// Only the system's errors are no fault of the file.
fn unreadable(error: io::Error) -> Error {
    if error.raw_os_error().is_some() { error.into() } else { damaged("it is corrupt or cut short") }
}

fn read_all(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(crate::sandbox::file_size(file)? as usize);
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn text(source: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    source.take(MOST_TEXT_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MOST_TEXT_BYTES {
        return Err(collection::too_large(format_args!("it has more than {} MiB of text", MOST_TEXT_BYTES >> 20)));
    }
    let encoding = crate::text::guess_encoding(&bytes, true);
    // Without a copy, where that can be.
    let mut text = match String::from_utf8(bytes) {
        Ok(text) if encoding == encoding_rs::UTF_8 => text,
        Ok(text) => encoding.decode(text.as_bytes()).0.into(),
        Err(other) => encoding.decode(other.as_bytes()).0.into(),
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(text)
}
