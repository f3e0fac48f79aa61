//! The stored coarse levels of mosaics. Each is made when it is first needed, for one set of sheets.

use std::collections::HashSet;
use std::sync::Arc;

use postern_kernel::{Problem, Result};
use postern_raster::Mosaic;
use postern_store::{Blob, DerivedFile, Error as StoreError, Overview, Tx};
use time::Duration;

use super::error::problem;
use super::layers::{Layers, asset_id};
use crate::storage::{self, GRACE, Owner, Storage};
use crate::work::{SingleFlight, WorkQueue};

const WAITING: usize = 256;
const KEPT_UNUSED: Duration = Duration::days(30);

pub struct Overviews {
    storage: Storage,
    pub queue: WorkQueue,
    making: SingleFlight<String, Blob>,
}

fn id_of(scope: &str, mosaic: &Mosaic) -> String {
    let mut digest = blake3::Hasher::new();
    digest.update(scope.as_bytes());
    mosaic.sheets.iter().for_each(|sheet| _ = digest.update(sheet.pixels_id().as_bytes()));
    digest.finalize().to_hex().to_string()
}

fn blob_of(overview: Overview) -> Blob {
    Blob { location: overview.location, size: overview.size as u64, etag: None }
}

impl Overviews {
    pub fn new(storage: Storage) -> Arc<Self> {
        Arc::new(Self { storage, queue: WorkQueue::new("overviews", 2, WAITING), making: SingleFlight::default() })
    }

    /// `mosaic` is a part of `layers`, which are all that `scope` now has.
    pub async fn get(self: &Arc<Self>, scope: &str, layers: &Layers, mosaic: &Mosaic) -> Result<Blob> {
        let (id, mosaic, overviews) = (id_of(scope, mosaic), mosaic.clone(), Arc::clone(self));
        let parts = layers.all.iter().flat_map(|layer| &layer.parts).filter(|part| part.wants_overview());
        let (current, scope) = (parts.map(|part| id_of(scope, part)).collect(), scope.to_owned());
        let find_or_make = |id: String| async move {
            if let Some(found) = overviews.find(&id).await? {
                return Ok(found);
            }
            let (owner, used_at) = (Owner::new("", ""), overviews.storage.clock.now());
            let overview = Overview { id, scope, location: String::new(), size: 0, used_at };
            let made = overviews.make(&owner, overview, mosaic, current).await;
            overviews.storage.tidy_up(&owner).await;
            made
        };
        self.making.join(id.clone(), find_or_make(id)).await
    }

    async fn find(&self, id: &str) -> Result<Option<Blob>> {
        let Some(found) = self.storage.store.get::<Overview>(id).await? else { return Ok(None) };
        if found.used_at + Duration::DAY < self.storage.clock.now() {
            // At worst it is made again.
            let _ = self.note_use(id).await;
        }
        let blob = blob_of(found);
        match self.storage.blobs.read_ranges(&blob, std::slice::from_ref(&(0..1))).await {
            // As after a restore from a copy that was taken in between.
            Err(StoreError::BlobMissing(_)) => {
                let mut tx = self.storage.store.begin().await?;
                tx.delete::<Overview>(id).await?;
                Ok(tx.commit().await.map(|()| None)?)
            }
            read => Ok(read.map(|_| Some(blob))?),
        }
    }

    async fn note_use(&self, id: &str) -> Result<()> {
        let mut tx = self.storage.store.begin().await?;
        if let Some(overview) = tx.lock::<Overview>(id).await? {
            tx.save(&Overview { used_at: self.storage.clock.now(), ..overview }).await?;
        }
        Ok(tx.commit().await?)
    }

    /// Among them are those whose mosaic is no more.
    pub async fn discard_unused(&self, tx: &mut Tx) -> Result<()> {
        for overview in tx.overviews_used_before(self.storage.clock.now() - KEPT_UNUSED).await? {
            self.discard(tx, overview).await?;
        }
        Ok(())
    }

    async fn discard(&self, tx: &mut Tx, Overview { id, location, .. }: Overview) -> Result<()> {
        tx.delete::<Overview>(&id).await?;
        storage::discard(tx, &[location], &Owner::new("", ""), self.storage.clock.now() + GRACE).await
    }

    async fn make(&self, owner: &Owner, overview: Overview, mosaic: Mosaic, current: HashSet<String>) -> Result<Blob> {
        let scratch = self.storage.scratch_file()?;
        let sheets: Vec<_> = mosaic.sheets.iter().map(|sheet| asset_id(sheet).to_owned()).collect();
        let write = move || mosaic.write_overview(&scratch).map(|()| scratch).map_err(|error| problem(error, ""));
        let blob = self.storage.put(owner, &self.queue.run(write).await?).await?;
        let overview = Overview { location: blob.location, size: blob.size as i64, ..overview };

        let (mut tx, now) = (self.storage.store.begin().await?, self.storage.clock.now());
        if !tx.hold_assets(&sheets).await? {
            return Err(Problem::not_found("Layer"));
        }
        // Another instance may have been quicker.
        if tx.insert_if_new(&overview).await? {
            let derived = |asset_id| DerivedFile { asset_id, location: overview.location.clone() };
            tx.insert_all(&Vec::from_iter(sheets.into_iter().map(derived))).await?;
            storage::keep(&mut tx, &overview.location, now).await?;
        }
        let mut kept = overview.clone();
        for stored in tx.overviews(&overview.scope).await? {
            if stored.id == overview.id {
                kept = stored;
            } else if !current.contains(&stored.id) {
                self.discard(&mut tx, stored).await?;
            }
        }
        tx.commit().await?;
        Ok(blob_of(kept))
    }
}
