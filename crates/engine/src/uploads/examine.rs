//! From a stored file to an asset: finding out whether it is an image, and building its pyramid.

use postern_kernel::{Problem, Result};
use postern_raster::{Error as RasterError, Info};
use postern_store::{Asset, Blob, Blobs, Error as StoreError, Item, ItemKind, Json, Timestamp, Tx, new_id};

use super::storage::{self, Owner};
use crate::download::OCTET_STREAM;
use crate::imagery;
use crate::state::Postern;

pub struct Examined {
    pub asset: Asset,
    info: Option<Info>,
}

pub fn guess_content_type(file_name: &str) -> String {
    mime_guess::from_path(file_name).first_raw().unwrap_or(OCTET_STREAM).into()
}

/// A TIFF that cannot be placed or decoded still becomes an asset, with the cause noted. `progress` gets 0 to 1.
pub(super) async fn examine(
    app: &Postern,
    owner: &Owner,
    blob: Blob,
    name: String,
    content_type: String,
    progress: impl Fn(f32) + Send + Sync + 'static,
) -> Result<Examined> {
    let head = match app.blobs.read_ranges(&blob, std::slice::from_ref(&(0..blob.size.min(8)))).await {
        Err(StoreError::BlobMissing(location)) => {
            let detail = format!("The bytes of {name:?} are no longer in storage: upload it again");
            return Err(Problem::conflict("file_lost", detail).because(location));
        }
        head => head?,
    };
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
        let location = storage::reserve(app, owner).await?;
        app.blobs.put(&location, size, Blobs::stream_file(scratch.to_path_buf(), 0..size).await?).await?;
        (asset.pyramid, asset.pyramid_size) = (Some(location), Some(size as i64));
    }
    asset.raster = Some(Json(serde_json::to_value(&prepared.info).map_err(Problem::internal)?));
    Ok(Examined { asset, info: Some(prepared.info) })
}

fn storage_fault(error: std::io::Error) -> Problem {
    StoreError::from(error).into()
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
    fn describe(&self, item: &mut Item) {
        let Some(info) = &self.info else { return };
        item.bbox.get_or_insert_with(|| Json(info.bounds.to_vec()));
        item.gsd = item.gsd.or(Some(info.ground_resolution()).filter(|metres| metres.is_finite()));
    }

    /// The asset, as one of this item's.
    pub fn into_asset_of(self, item: &mut Item) -> Asset {
        self.describe(item);
        Asset { item_id: item.id.clone(), ..self.asset }
    }
}

/// Under items that the transaction has made or locked.
pub async fn store_assets(tx: &mut Tx, assets: &[Asset], now: Timestamp) -> Result<()> {
    for pyramid in assets.iter().filter_map(|asset| asset.pyramid.as_ref()) {
        storage::keep(tx, pyramid, now).await?;
    }
    Ok(tx.insert_all(assets).await?)
}
