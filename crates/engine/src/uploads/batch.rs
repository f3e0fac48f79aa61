//! Files that come together: which belong to which image, and what each of them is.

use std::collections::HashSet;
use std::sync::Arc;

use parking_lot::Mutex;
use postern_convert::ShapefilePart;
use postern_kernel::{Problem, Result};
use postern_raster::{Info, is_side_file, joined_bounds, side_file_names};
use postern_store::{Asset, Blob, DerivedFile, Item, ItemKind, Json, Timestamp, Tx, new_id};

use super::examine::{examine, guess_content_type};
use super::neighbours::Neighbours;
use crate::state::Postern;
use crate::storage::{self, GRACE, Owner};

const MOST_WARNINGS: usize = 100;
const LONGEST_WARNING: usize = 2000;

pub fn new_asset(blob: Blob, name: String, content_type: String, now: Timestamp) -> Asset {
    Asset {
        id: new_id(),
        item_id: String::new(),
        asset_key: None,
        name,
        size: blob.size as i64,
        content_type,
        crc32: None,
        location: blob.location,
        source_etag: blob.etag,
        pyramid: None,
        pyramid_size: None,
        raster: None,
        hints: Json::default(),
        side_file: false,
        raster_error: None,
        vector: None,
        vector_error: None,
        pages: None,
        modified_at: None,
        created_at: now,
    }
}

/// An asset that was stored earlier, and has been examined again.
pub struct Revision {
    pub before: Asset,
    pub after: Asset,
    pub info: Option<Info>,
}

#[derive(Default)]
pub struct Batch {
    pub new: Vec<(Asset, Option<Info>)>,
    /// Those that one of the new files is a side file of.
    pub revised: Vec<Revision>,
    pub warnings: Vec<String>,
}

impl Batch {
    /// `stored` are the files of the item that the new ones are to join. `progress` is set from 0 to 1.
    pub async fn examine(
        app: &Postern,
        owner: &Owner,
        stored: Vec<Asset>,
        new: Vec<Asset>,
        progress: &Arc<Mutex<f64>>,
    ) -> Result<Self> {
        let (neighbours, mut batch) = (Neighbours::of(stored.iter().chain(&new)), Self::default());
        let new_names: HashSet<_> = new.iter().map(|asset| asset.name.to_lowercase()).collect();
        let (total, mut done) = (new.iter().map(|asset| asset.size).sum::<i64>().max(1) as f64, 0.0);
        for mut asset in new {
            let (share, reported) = (asset.size as f64 / total, Arc::clone(progress));
            let report = move |part: f32| *reported.lock() = (done + share * f64::from(part)).min(0.99);
            let findings = examine(app, owner, &mut asset, &neighbours, report).await?;
            batch.warnings.extend(findings.warnings);
            batch.new.push((asset, findings.info));
            done += share;
            *progress.lock() = done.min(0.99);
        }
        let gains_a_file = |asset: &&Asset| {
            side_file_names(&asset.name).iter().any(|(name, _)| new_names.contains(name))
                || ShapefilePart::beside(&asset.name).iter().any(|(name, _)| new_names.contains(name))
        };
        for before in stored.iter().filter(gains_a_file) {
            let mut after = before.clone();
            let findings = examine(app, owner, &mut after, &neighbours, |_| {}).await?;
            batch.warnings.extend(findings.warnings);
            batch.revised.push(Revision { before: before.clone(), after, info: findings.info });
        }
        batch.note_strays(&stored);
        Ok(batch)
    }

    /// Warns of side files that no image claims. Those that were to join an image stay files of their own.
    fn note_strays(&mut self, stored: &[Asset]) {
        let all = stored.iter().chain(self.new.iter().map(|(asset, _)| asset));
        let images = all.filter(|asset| takes_side_files(asset) && !asset.side_file);
        let claimed: HashSet<_> = images.flat_map(|image| side_file_names(&image.name)).map(|(name, _)| name).collect();
        for (asset, _) in self.new.iter_mut().filter(|(asset, _)| !claimed.contains(&asset.name.to_lowercase())) {
            // GDAL leaves these beside side files too.
            let name = asset.name.to_lowercase();
            let base = name.trim_end_matches(".aux.xml").trim_end_matches(".ovr");
            let is_of_side_file = base != name && is_side_file(base);
            if is_side_file(&name) && !is_of_side_file {
                self.warnings.push(format!(
                    "{} was not used. It fits the name and format of no image that came with it.",
                    asset.name
                ));
            }
            asset.side_file = false;
        }
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        let (all, fit) = (std::mem::take(&mut self.warnings), |text: &String| {
            text.replace('\0', "").chars().take(LONGEST_WARNING).collect()
        });
        let more = all
            .len()
            .checked_sub(MOST_WARNINGS)
            .filter(|more| *more > 0)
            .map(|more| format!("There are {more} more warnings."));
        all.iter().take(MOST_WARNINGS).map(fit).chain(more).collect()
    }

    /// Stores all under an item that the transaction has locked, and saves that. Returns the new assets.
    pub async fn join(self, tx: &mut Tx, item: &mut Item, owner: &Owner, now: Timestamp) -> Result<Vec<Asset>> {
        for revision in self.revised {
            revision.store(tx, item, owner, now).await?;
        }
        describe(item, self.new.iter().filter_map(|(_, info)| info.as_ref()));
        item.has_layers |= self.new.iter().any(|(asset, _)| asset.makes_layers());
        item.touch(now);
        tx.save(&*item).await?;
        let assets: Vec<_> =
            self.new.into_iter().map(|(asset, _)| Asset { item_id: item.id.clone(), ..asset }).collect();
        store_assets(tx, &assets, now).await?;
        Ok(assets)
    }
}

impl Revision {
    /// For an item that the transaction has locked, and is to save. An image that had a map never loses it.
    pub async fn store(self, tx: &mut Tx, item: &mut Item, owner: &Owner, now: Timestamp) -> Result<()> {
        let Self { before, after, info } = self;
        let stored = tx.lock::<Asset>(&before.id).await?;
        if stored.as_ref().is_some_and(|stored| stored.pyramid != before.pyramid) {
            return Err(Problem::unavailable("image_changed", "The image was being read by another job: try again"));
        }
        let Some(stored) =
            stored.filter(|stored| info.is_some() || stored.raster.is_none() || is_side_file(&stored.name))
        else {
            return Ok(());
        };
        keep_pyramid(tx, &after, now).await?;
        storage::discard(tx, stored.pyramid.as_slice(), owner, now + GRACE).await?;
        if let Some(location) = stored.pyramid.clone() {
            tx.insert_if_new(&DerivedFile { asset_id: stored.id.clone(), location }).await?;
        }
        // What the item took from the image is corrected with it.
        if let Some(old) = stored.raster.and_then(|text| serde_json::from_str::<Info>(text.as_str()).ok()) {
            item.bbox.take_if(|bbox| bbox.0 == old.bounds);
            item.gsd.take_if(|gsd| *gsd == old.ground_resolution());
        }
        describe(item, info.iter());
        item.has_layers |= after.makes_layers();
        Ok(tx.save(&Asset { crc32: stored.crc32, ..after }).await?)
    }
}

pub fn takes_side_files(asset: &Asset) -> bool {
    asset.raster.is_some() || asset.raster_error.is_some() || guess_content_type(&asset.name).starts_with("image/")
}

pub fn item_kind(asset: &Asset) -> ItemKind {
    match asset.name.rsplit('.').next().unwrap_or_default().to_lowercase().as_str() {
        _ if asset.raster.is_some() || asset.raster_error.is_some() => ItemKind::UserRaster,
        _ if asset.vector.is_some() => ItemKind::UserVector,
        "geojson" | "gpkg" | "shp" | "kml" | "kmz" | "gpx" | "fgb" => ItemKind::UserVector,
        _ => ItemKind::ExternalReference,
    }
}

/// Fills in what the item does not say of itself yet.
pub fn describe<'a>(item: &mut Item, images: impl Iterator<Item = &'a Info> + Clone) {
    if item.bbox.is_none() && images.clone().next().is_some() {
        item.bbox = Some(Json(joined_bounds(images.clone().map(|info| info.bounds)).into()));
    }
    item.gsd = item.gsd.or(images.map(Info::ground_resolution).find(|metres| metres.is_finite()));
}

/// Under items that the transaction has made or locked.
pub async fn store_assets(tx: &mut Tx, assets: &[Asset], now: Timestamp) -> Result<()> {
    for asset in assets {
        keep_pyramid(tx, asset, now).await?;
    }
    Ok(tx.insert_all(assets).await?)
}

async fn keep_pyramid(tx: &mut Tx, asset: &Asset, now: Timestamp) -> Result<()> {
    let Some(location) = asset.pyramid.clone() else { return Ok(()) };
    storage::keep(tx, &location, now).await?;
    if let Some(asset_id) = asset.vector.as_ref().and_then(|vector| vector.table_id.clone()) {
        tx.insert(&DerivedFile { asset_id, location }).await?;
    }
    Ok(())
}
