//! Cutting features to an area. It runs in the capped child process, since two outlines can cross millions of times.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use postern_convert::{Error as ConvertError, Features};
use postern_kernel::{Problem, Result};
use postern_store::{Blob, Error as StoreError};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::limits::Outline;
use crate::memory::CUTS_AT_ONCE;
use crate::storage::Storage;
use crate::work::{ChildMemory, Children, Turns, WorkQueue, spawn_shared, unsharded_cache};

const WAITING: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_secs(20);
/// Of the disk.
const KEPT_BYTES: u64 = 256 << 20;
/// Each cut that is kept is an open file.
const MOST_KEPT: u64 = 64;
/// The machine may only have been busy.
const FAILURE_STANDS: Duration = Duration::from_secs(600);

/// The features that lie inside an area.
pub struct Cut {
    pub summary: Features,
    pub bytes: usize,
    /// GeoJSON, in a file with no name, so that not even a crash leaves it behind.
    file: File,
}

impl Cut {
    /// This blocks.
    pub fn read(&self) -> io::Result<Vec<u8>> {
        let mut geojson = vec![0; self.bytes];
        self.file.read_exact_at(&mut geojson, 0)?;
        Ok(geojson)
    }
}

#[derive(Clone)]
enum Outcome {
    Cut(Arc<Cut>),
    TooIntricate { at: Instant },
}

/// Where the features are stored, and the digest of the outline.
type CutKey = (String, blake3::Hash);

#[derive(Clone)]
struct ByBytes;

impl Weighter<CutKey, Outcome> for ByBytes {
    fn weight(&self, _: &CutKey, outcome: &Outcome) -> u64 {
        let bytes = if let Outcome::Cut(cut) = outcome { cut.bytes as u64 } else { 0 };
        bytes.max(KEPT_BYTES / MOST_KEPT)
    }
}

pub struct Clipper {
    pub(super) storage: Storage,
    children: Arc<Children>,
    /// Listing a link's layers cuts them, and their features are usually asked for next.
    kept: Cache<CutKey, Outcome, ByBytes>,
    /// One cut at a time for each organization, so that slow ones leave threads for the others.
    turns: Turns,
    pub queue: WorkQueue,
}

impl Clipper {
    pub fn new(storage: Storage, children: Arc<Children>) -> Self {
        Self {
            storage,
            children,
            kept: unsharded_cache(KEPT_BYTES, ByBytes),
            turns: Turns::new(1),
            queue: WorkQueue::new("clipping", CUTS_AT_ONCE, WAITING).waiting_at_most(LONGEST_WAIT),
        }
    }

    pub fn clear(&self) {
        self.kept.clear();
    }

    /// Features that are too intricate to cut are a 400.
    pub async fn clip(self: &Arc<Self>, features: &Blob, outline: &Arc<Outline>) -> Result<Arc<Cut>> {
        let key = (features.location.clone(), outline.digest);
        self.kept.remove_if(&key, |kept| matches!(kept, Outcome::TooIntricate { at } if at.elapsed() > FAILURE_STANDS));
        let clipper = Arc::clone(self);
        let features = features.clone();
        let outline = Arc::clone(outline);
        // In a task of its own, so that a cut whose caller has stopped waiting is still kept for the next.
        let outcome = spawn_shared(async move {
            let attempt = |memory| clipper.attempt(&features, &outline, memory);
            let cut = clipper.children.run(&outline.organization_id, LONGEST_WAIT, attempt);
            clipper.kept.get_or_insert_async(&key, Box::pin(cut)).await
        });
        match outcome.await? {
            Outcome::Cut(cut) => Ok(cut),
            Outcome::TooIntricate { .. } => {
                Err(Problem::bad_request("no_features", "It is too intricate to cut to the link's area."))
            }
        }
    }

    async fn attempt(&self, features: &Blob, outline: &Arc<Outline>, memory: Arc<ChildMemory>) -> Result<Outcome> {
        let turn = tokio::time::timeout(LONGEST_WAIT, self.turns.wait(&outline.organization_id)).await;
        let turn = turn.map_err(|_| Problem::unavailable("overloaded", "Too many layers are waiting to be cut"))?;
        let storage = self.storage.clone();
        let runtime = tokio::runtime::Handle::current();
        let features = features.clone();
        let outline = Arc::clone(outline);
        let work = move || {
            // The child runs on if the caller hangs up, so the turn must last as long.
            let _turn = turn;
            let input = runtime.block_on(storage.local_file(&features))?;
            let area = storage.scratch_file()?;
            let output = storage.scratch_file()?;
            std::fs::write(&area, &outline.polygons).map_err(StoreError::from)?;
            let cut = postern_convert::clip_features(&*memory, input.path(), &area, &output).and_then(|summary| {
                let file = File::open(&output)?;
                Ok(Cut { summary, bytes: file.metadata()?.len() as usize, file })
            });
            match cut {
                Ok(cut) => Ok(Outcome::Cut(cut.into())),
                Err(ConvertError::File(_)) => Ok(Outcome::TooIntricate { at: Instant::now() }),
                Err(ConvertError::Io(error)) => Err(StoreError::from(error).into()),
            }
        };
        self.queue.run(work).await
    }
}
