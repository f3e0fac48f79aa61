//! Erasing content for good. A call ends access at once and queues a job, which deletes files before their records, so
//! that a crash midway loses track of nothing.

mod eraser;
mod unused;

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use postern_kernel::{Guard, Problem, Result};
use postern_raster::side_file_names;
use postern_store::{Asset, Blob, DerivedFile, Item, Job, JobKind, Timestamp, Tx};

pub(crate) use self::eraser::{Eraser, Scrubber, resume_unfinished};
pub use self::unused::PurgeCondition;
pub(crate) use self::unused::{UnusedPurger, purge_when_unused};
use crate::access::{Authorized, Editor, Level, OnRecord, Owned, Writes, require_scope};
use crate::state::{Call, Postern, transaction};
use crate::storage::{self, Owner};
use crate::uploads;

/// What a link can lead to.
pub trait Erasable: Owned {
    fn is_purged(&self) -> bool;
}

macro_rules! erasable {
    ($($type:ident),*) => {$(
        impl Erasable for postern_store::$type {
            fn is_purged(&self) -> bool {
                self.purged_at.is_some()
            }
        }
    )*};
}
erasable!(Item, Collection, Document);

/// The record with this id, deleted or not, for an editor.
pub struct ToPurge<T>(OnRecord<T, Editor>);

/// It has no other method, since the record may be deleted.
pub struct Purgeable<T>(Authorized<T, Editor>, String);

impl<T: Erasable> ToPurge<T> {
    pub fn new(id: &str) -> Self {
        Self(Editor::of(id))
    }
}

impl<T: Erasable> Guard<Postern> for ToPurge<T> {
    type Permit = Purgeable<T>;
    type Proof = Self::Permit;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        let id = self.0.id().to_owned();
        Ok(Purgeable(self.0.authorize(call).await?, id))
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        if permit.0.is_purged() { Err(Problem::not_found(T::NOUN)) } else { Ok(permit) }
    }
}

impl<T: Erasable> Purgeable<T> {
    /// Returns its id.
    pub async fn purge(self, call: &mut Call, condition: PurgeCondition) -> Result<String> {
        let Self(record, id) = self;
        let owner = Owner::new(&record.organization_id, call.request_id());
        let tx = transaction(call).await?;
        condition.check::<T>(tx, &id, record.app.now()).await?;
        if tx.holds_items(&id).await? {
            require_scope(&record.caller, "items:write", "Erasing a collection's items")?;
        }
        purge(tx, &id, &owner, record.app.now()).await?;
        Ok(id)
    }
}

async fn purge(tx: &mut Tx, target_id: &str, owner: &Owner, now: Timestamp) -> Result<()> {
    // Uploads are locked before their targets.
    uploads::fail_those_into(tx, target_id, owner, now).await?;
    tx.delete::<Job>(&JobKind::PurgeUnused.id_for(target_id)).await?;
    Ok(tx.purge(&owner.job(JobKind::Erase, target_id, now), now).await?)
}

/// Forgets the assets, and has the files that hold their content deleted now.
async fn erase_assets(tx: &mut Tx, assets: &[Asset], owner: &Owner, now: Timestamp) -> Result<()> {
    tx.erase_assets(assets).await?;
    erase_derived_files(tx, &Vec::from_iter(assets.iter().map(|asset| asset.id.clone())), owner, now).await
}

async fn erase_derived_files(tx: &mut Tx, asset_ids: &[String], owner: &Owner, now: Timestamp) -> Result<()> {
    let derived = tx.release_derived_files(asset_ids).await?;
    for shapes in tx.erase_features(&derived).await? {
        tx.queue_anew(&owner.job(JobKind::ExamineAsset, &shapes, now)).await?;
    }
    storage::discard(tx, &derived, owner, now).await?;
    for location in derived {
        // It may have been waiting out its grace.
        tx.hasten_job(&JobKind::DeleteFile.id_for(&location), now).await?;
    }
    Ok(())
}

impl<R: Writes> Authorized<Item, R> {
    pub async fn erase_asset(&self, call: &mut Call, asset_id: &str) -> Result<()> {
        let (owner, now) = (Owner::new(&self.organization_id, call.request_id()), self.app.now());
        self.touch(call).await?;
        let (others, tx) = (self.assets().await?, transaction(call).await?);
        let asset = tx.lock::<Asset>(asset_id).await?.filter(|asset| asset.item_id == self.id);
        let asset = asset.ok_or_else(|| Problem::not_found("Asset"))?;
        // Its record goes now, so something else must name its files until they are gone.
        let remains = |blob: Blob| DerivedFile { asset_id: asset.id.clone(), location: blob.location };
        tx.insert_all_if_new(&Vec::from_iter(asset.own_blobs().into_iter().map(remains))).await?;

        // What was drawn from it is read again without it.
        let name = asset.name.to_lowercase();
        let took_it = |other: &&Asset| {
            other.raster.is_some() && side_file_names(&other.name).iter().any(|(wanted, _)| *wanted == name)
                || postern_convert::ShapefilePart::beside(&other.name).iter().any(|(wanted, _)| *wanted == name)
        };
        for other in others.iter().filter(took_it) {
            tx.queue_anew(&owner.job(JobKind::ExamineAsset, &other.id, now)).await?;
        }
        erase_assets(tx, &[asset], &owner, now).await?;
        Ok(tx.queue_anew(&owner.job(JobKind::Erase, asset_id, now)).await?)
    }
}

/// Empties this instance's caches if any instance has erased something since it last did.
pub(crate) async fn forget(app: &Postern, known_erasures: &AtomicI64) -> Result<()> {
    let erasures = app.store.installation().await?.map_or(0, |installation| installation.erasures);
    if known_erasures.swap(erasures, Relaxed) != erasures {
        app.imagery.clear();
        app.lookups.clear();
        app.previews.clear();
        app.large_values.clear();
    }
    Ok(())
}
