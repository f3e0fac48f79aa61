//! The flags that make a link show less than its files hold.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::Args;
use postern_client::{Detail, Error as ClientError, FieldError};
use postern_convert::{ShapefilePart, VectorFile, VectorFormat};
use postern_raster::{Area, Polygon};
use serde_json::{Value, json};

use super::output::printable;
use crate::settings::own_program;

#[derive(Args)]
#[command(next_help_heading = "Showing less (these are fixed when the link is made, and rule out downloads)")]
pub struct Narrowing {
    /// Show only what is inside the polygons of this GeoJSON, KML, KMZ or Shapefile
    #[arg(long, value_name = "FILE", conflicts_with = "download")]
    area: Option<PathBuf>,
    /// Show no more detail than this zoom (18 is about 0.5 m a pixel, and each one less doubles that)
    #[arg(long, value_name = "ZOOM", conflicts_with = "download", value_parser = clap::value_parser!(u8).range(..=30))]
    max_zoom: Option<u8>,
    /// Draw this text across tiles and previews; {recipient} is the address that a link was mailed to
    #[arg(long, value_name = "TEXT", conflicts_with = "download")]
    watermark: Option<String>,
}

/// What the flags come to.
pub struct Narrowed {
    area: Option<Vec<Polygon>>,
    max_zoom: Option<u8>,
    watermark: Option<String>,
}

impl Narrowing {
    pub fn is_given(&self) -> bool {
        self.area.is_some() || self.max_zoom.is_some() || self.watermark.is_some()
    }

    pub fn read(&self) -> Result<Narrowed> {
        let read = |path: &Path| read_area(path).with_context(|| format!("--area cannot be {}", path.display()));
        Ok(Narrowed {
            area: self.area.as_deref().map(read).transpose()?,
            max_zoom: self.max_zoom,
            watermark: self.watermark.clone(),
        })
    }
}

impl Narrowed {
    /// What no flag gives is as on the link `like`, so that a new link never shows more by an oversight.
    pub fn add_to(&self, terms: &mut Value, like: &Value) {
        let area = self.area.as_ref().map(|polygons| json!({"type": "MultiPolygon", "coordinates": polygons}));
        for (field, given) in
            [("area", json!(area)), ("max_zoom", json!(self.max_zoom)), ("watermark", json!(self.watermark))]
        {
            terms[field] = if given.is_null() { like[field].clone() } else { given };
        }
    }
}

/// Whether the server refused a link for its area, which another `--area` would mend.
pub fn is_refused_area(error: &anyhow::Error) -> bool {
    let Some(ClientError::Problem(problem)) = error.downcast_ref() else { return false };
    let is_area = |field: &FieldError| field.loc.last().is_some_and(|name| name == "area");
    matches!(&problem.detail, Detail::Fields(fields) if fields.iter().any(is_area))
}

fn read_area(path: &Path) -> Result<Vec<Polygon>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let format =
        VectorFormat::of(&name, &[]).or(name.to_lowercase().ends_with(".json").then_some(VectorFormat::GeoJson));
    let format = format.context("give a .geojson, .json, .kml, .kmz or .shp file, and unpack a ZIP first")?;
    std::fs::File::open(path)?;
    let (wanted, mut parts) = (ShapefilePart::beside(&name), Vec::new());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let own_name = entry.file_name().to_string_lossy().to_lowercase();
        parts.extend(wanted.iter().find(|(name, _)| *name == own_name).map(|(_, part)| (*part, entry.path())));
    }
    let parts = parts.iter().map(|(part, path)| (*part, path.as_path())).collect();
    let (file, output) =
        (VectorFile { format, path, parts, crs: None, exact_outlines: true }, tempfile::NamedTempFile::new()?);
    for note in postern_convert::read_features(&own_program()?, &file, output.path())?.notes {
        eprintln!("warning: {}: {}", printable(&name), printable(&note));
    }
    let polygons = postern_convert::polygons_of(&std::fs::read(output.path())?)?;
    if polygons.is_empty() {
        bail!("it holds points or lines, but no polygon");
    }
    Area::check(&polygons).map_err(anyhow::Error::msg)?;
    Ok(polygons)
}

/// As in `only an area, detail up to zoom 17`. None for a link that shows all.
pub fn describe(link: &Value) -> Option<String> {
    let limits = [
        (link["has_area"] == true).then(|| "only an area".into()),
        link["max_zoom"].as_u64().map(|zoom| format!("detail up to zoom {zoom}")),
        link["watermark"].as_str().map(|text| format!("watermark \"{}\"", printable(text))),
    ];
    Some(limits.into_iter().flatten().collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
}
