//! From a stored file to an asset: finding out whether it is an image, and building its pyramid.

use postern_raster::{Error as RasterError, Info};
use postern_store::{Asset, Blob, Blobs, Item, ItemKind, Json};

use super::{imagery, uploads};
use crate::prelude::*;

pub const OCTET_STREAM: &str = "application/octet-stream";

pub struct Examined {
    pub asset: Asset,
    info: Option<Info>,
}

pub fn guess_content_type(file_name: &str) -> String {
    mime_guess::from_path(file_name).first_raw().unwrap_or(OCTET_STREAM).into()
}

/// A TIFF that cannot be placed or decoded still becomes an asset, with the cause noted. `progress` gets 0 to 1.
pub async fn examine(
    app: &Postern,
    blob: Blob,
    name: String,
    content_type: String,
    progress: impl Fn(f32) + Send + Sync + 'static,
) -> Result<Examined> {
    let head = app.blobs.read_ranges(&blob, std::slice::from_ref(&(0..blob.size.min(8)))).await?;
    let mut asset = Asset {
        id: new_id(),
        item_id: String::new(),
        asset_key: None,
        name,
        size: blob.size as i64,
        content_type,
        crc32: None,
        location: blob.location.clone(),
        source_etag: blob.etag.clone(),
        pyramid: None,
        pyramid_size: None,
        raster: None,
        raster_error: None,
        created_at: app.now(),
    };
    if !head.first().is_some_and(|head| postern_raster::is_tiff(head)) {
        return Ok(Examined { asset, info: None });
    }

    let (blobs, scratch_dir) = (app.blobs.clone(), app.settings.scratch_dir.clone());
    let prepare = move || {
        let scratch = tempfile::NamedTempFile::new_in(scratch_dir).map_err(storage_fault)?.into_temp_path();
        match postern_raster::prepare(imagery::source(&blobs, blob)?, &scratch, &progress) {
            Ok(prepared) => Ok(Ok((prepared, scratch))),
            Err(RasterError::File(cause)) => Ok(Err(cause)),
            Err(other) => Err(imagery::problem(other, "")),
        }
    };
    let (prepared, scratch) = match app.ingest.run(prepare).await? {
        Ok(prepared) => prepared,
        Err(cause) => {
            asset.raster_error = Some(cause.replace('\0', ""));
            return Ok(Examined { asset, info: None });
        }
    };
    if prepared.wrote_pyramid {
        let size = tokio::fs::metadata(&scratch).await.map_err(storage_fault)?.len();
        let location = uploads::reserve_location(app).await?;
        app.blobs.put(&location, size, Blobs::stream_file(scratch.to_path_buf(), 0..size).await?).await?;
        (asset.pyramid, asset.pyramid_size) = (Some(location), Some(size as i64));
    }
    asset.raster = Some(Json(serde_json::to_value(&prepared.info).map_err(Problem::internal)?));
    Ok(Examined { asset, info: Some(prepared.info) })
}

fn storage_fault(error: std::io::Error) -> Problem {
    postern_store::Error::from(error).into()
}

impl Examined {
    pub fn item_kind(&self) -> ItemKind {
        let extension = self.asset.name.rsplit('.').next().unwrap_or_default().to_lowercase();
        match extension.as_str() {
            _ if self.info.is_some() || self.asset.raster_error.is_some() => ItemKind::UserRaster,
            "geojson" | "gpkg" | "shp" | "kml" | "kmz" | "gpx" | "fgb" => ItemKind::UserVector,
            _ => ItemKind::ExternalReference,
        }
    }

    /// Fills in what the item does not say of itself yet.
    pub fn describe(&self, item: &mut Item) {
        let Some(info) = &self.info else { return };
        item.bbox.get_or_insert_with(|| Json(info.bounds.to_vec()));
        item.gsd = item.gsd.or(Some(info.ground_resolution()).filter(|metres| metres.is_finite()));
    }

    /// Stores the asset under an item that the call has made or locked.
    pub async fn attach(self, call: &mut Call, item_id: &str) -> Result<Asset> {
        let (app, asset) = (call.host(), Asset { item_id: item_id.into(), ..self.asset });
        let tx = call.transaction().await?;
        if let Some(pyramid) = &asset.pyramid {
            uploads::keep_location(tx, pyramid, app.now()).await?;
        }
        tx.insert(&asset).await?;
        Ok(asset)
    }
}
