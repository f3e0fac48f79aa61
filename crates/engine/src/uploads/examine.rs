//! Finding out what a stored file is, and building the pyramid of an image.

use std::path::PathBuf;
use std::sync::Arc;

use postern_convert::{Format, VectorFormat};
use postern_kernel::{JsonText, Problem, Result};
use postern_raster::{Error as RasterError, Extras, FileSource, Info, Prepared};
use postern_store::{Asset, Blob, Error as StoreError};

use super::contents::{count_pages, read_features, run_converter};
use super::neighbours::Neighbours;
use crate::download::OCTET_STREAM;
use crate::imagery;
use crate::previews::PreviewKind;
use crate::state::Postern;
use crate::storage::Owner;

const HEAD_BYTES: u64 = 4096;

#[derive(Default)]
pub struct Findings {
    /// None unless it can be drawn.
    pub info: Option<Info>,
    pub warnings: Vec<String>,
}

pub fn guess_content_type(file_name: &str) -> String {
    mime_guess::from_path(file_name).first_raw().unwrap_or(OCTET_STREAM).into()
}

/// Sets what is known of the asset, or the cause why it has no map, and its pyramid, which the caller is to keep.
/// `progress` gets 0 to 1.
pub async fn examine(
    app: &Postern,
    owner: &Owner,
    asset: &mut Asset,
    neighbours: &Neighbours,
    progress: impl Fn(f32) + Send + Sync + 'static,
) -> Result<Findings> {
    let (blob, name) = (asset.original(), asset.name.clone());
    let head = match app.storage.read_start(&blob, HEAD_BYTES).await {
        Err(StoreError::BlobMissing(location)) => {
            let detail = format!("The bytes of {name:?} are no longer in storage: upload it again");
            return Err(Problem::conflict("file_lost", detail).because(location));
        }
        head => head?,
    };
    (asset.raster, asset.raster_error, asset.pyramid, asset.pyramid_size) = (None, None, None, None);
    let (format, hints) = (Format::of(&head), asset.hints.clone());
    let extras = Extras {
        side_files: neighbours.side_files_of(&name, &app.blobs),
        crs: hints.crs.clone(),
        nodata: hints.nodata,
        categorical: hints.categorical,
        temporary: format.is_some(),
        lossy: matches!(format, Some(Format::Jpeg | Format::Jpeg2000)),
        on_own_disk: app.blobs.are_on_own_disk() && !blob.is_registered(),
    };
    let mut warnings = Vec::new();
    let is_image = match format {
        _ if postern_raster::is_side_file(&name) => false,
        Some(Format::Jpeg | Format::Png) => has_position(&extras, &mut warnings).await?,
        Some(Format::Jpeg2000) => true,
        None => postern_raster::is_tiff(&head),
    };
    if !is_image {
        if let Some(format) = VectorFormat::of(&name, &head) {
            warnings.extend(read_features(app, owner, asset, format, neighbours).await?);
        } else if PreviewKind::of_asset(asset) == Some(PreviewKind::Pdf) {
            warnings.extend(count_pages(app, owner, asset).await?);
        } else {
            warnings.extend(advice_for(&name, &head));
        }
        return Ok(Findings { info: None, warnings });
    }

    let scratch = app.storage.scratch_file()?;
    let prepare = prepare(app, owner, blob, extras, scratch.to_path_buf(), progress);
    let (outcome, notes) = app.ingest_turns.take(&owner.organization_id, prepare).await?;
    warnings.extend(notes.into_iter().map(|note| format!("{name}: {note}")));
    let Prepared { info, wrote_pyramid } = match outcome {
        Ok(prepared) => prepared,
        Err(RasterError::File(cause)) => {
            warnings.push(format!("There is no map of {name}. {cause}"));
            asset.raster_error = Some(cause.replace('\0', ""));
            return Ok(Findings { info: None, warnings });
        }
        Err(other) => return Err(imagery::problem(other, "")),
    };
    if wrote_pyramid {
        let Blob { location, size, .. } = app.storage.put(owner, &scratch).await?;
        (asset.pyramid, asset.pyramid_size) = (Some(location), Some(size as i64));
    }
    asset.raster = Some(JsonText::of(&info).map_err(Problem::internal)?);
    Ok(Findings { info: Some(info), warnings })
}

/// Without one, a JPEG or PNG is a photo.
async fn has_position(extras: &Extras, warnings: &mut Vec<String>) -> Result<bool> {
    if extras.side_files.is_empty() {
        return Ok(false);
    }
    let (extras, mut notes) = (extras.clone(), Vec::new());
    let reading = tokio::task::spawn_blocking(move || (extras.gives_position(&mut notes), notes));
    let (read, notes) = reading.await.map_err(Problem::internal)?;
    warnings.extend(notes);
    read.map_err(|error| imagery::problem(error, ""))
}

/// For a file that people expect a map of.
fn advice_for(name: &str, head: &[u8]) -> Option<String> {
    let format = match name.rsplit_once('.')?.1.to_lowercase().as_str() {
        "zip" => {
            return Some(format!(
                "{name} is stored as it is. For a map of what it holds, unpack it and share the folder."
            ));
        }
        "gpkg" | "fgb" | "dxf" | "dwg" => {
            return Some(format!(
                "{name} is stored, but not drawn. For a map, save it as GeoJSON, as QGIS can, and share that."
            ));
        }
        "ecw" => "ECW",
        "sid" => "MrSID",
        "asc" => "an ASCII grid",
        "img" => "an Imagine file",
        "bil" => "a BIL file",
        "vrt" => "a VRT",
        _ if head.starts_with(b"msid") => "MrSID",
        "tif" | "tiff" | "jp2" => {
            return Some(format!("There is no map of {name}. It is not the kind of file that its name says."));
        }
        _ => return None,
    };
    Some(format!(
        "{name} is stored, but {format} cannot be drawn. For a map, save it as a GeoTIFF, as QGIS can, and share that."
    ))
}

/// With the warnings, which come whether or not the image can be drawn.
async fn prepare(
    app: &Postern,
    owner: &Owner,
    blob: Blob,
    extras: Extras,
    pyramid: PathBuf,
    progress: impl Fn(f32) + Send + Sync + 'static,
) -> Result<(Result<Prepared, RasterError>, Vec<String>)> {
    let mut converted = None;
    if extras.temporary {
        let input = app.storage.local_file(&blob).await?;
        let tiff = converted.insert(app.storage.scratch_file()?).to_path_buf();
        let outcome = run_converter(app, owner, move |memory| postern_convert::convert(memory, input.path(), &tiff));
        if let Err(cause) = outcome.await? {
            return Ok((Err(RasterError::File(cause)), Vec::new()));
        }
    }
    let original = imagery::source(&app.blobs, blob);
    let work = move || {
        let mut warnings = Vec::new();
        let source = match &converted {
            None => original,
            Some(tiff) => Arc::new(FileSource::open(tiff).map_err(StoreError::from)?),
        };
        let prepared = postern_raster::prepare(source, &extras, &pyramid, &progress, &mut warnings);
        Ok((prepared, warnings))
    };
    app.ingest.run(work).await
}
