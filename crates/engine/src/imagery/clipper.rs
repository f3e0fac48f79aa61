//! Cutting features to an area. It runs in the capped child process, since two outlines can cross millions of times.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use postern_convert::{Error as ConvertError, Features};
use postern_kernel::{Problem, Result};
use postern_store::{Blob, Error as StoreError};

use crate::limits::Outline;
use crate::storage::Storage;
use crate::work::WorkQueue;

const WAITING: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_secs(20);

pub struct Clipper {
    pub(super) storage: Storage,
    converter: PathBuf,
    pub queue: WorkQueue,
}

impl Clipper {
    pub fn new(storage: Storage, converter: PathBuf) -> Self {
        Self { storage, converter, queue: WorkQueue::new("clipping", 1, WAITING).waiting_at_most(LONGEST_WAIT) }
    }

    /// Returns GeoJSON, and what it holds. Features that are too intricate to cut are a 400.
    pub async fn clip(&self, features: &Blob, outline: &Arc<Outline>) -> Result<(Vec<u8>, Features)> {
        let (storage, program, runtime) =
            (self.storage.clone(), self.converter.clone(), tokio::runtime::Handle::current());
        let (features, outline) = (features.clone(), Arc::clone(outline));
        let work = move || {
            let (input, area, output) =
                (runtime.block_on(storage.local_file(&features))?, storage.scratch_file()?, storage.scratch_file()?);
            std::fs::write(&area, &outline.polygons).map_err(StoreError::from)?;
            let clipped = postern_convert::clip_features(&program, input.path(), &area, &output);
            match clipped.and_then(|summary| Ok((std::fs::read(&output)?, summary))) {
                Ok(clipped) => Ok(clipped),
                Err(ConvertError::Io(error)) => Err(StoreError::from(error).into()),
                Err(ConvertError::File(_)) => {
                    Err(Problem::bad_request("no_features", "It is too intricate to cut to the link's area."))
                }
            }
        };
        self.queue.run(work).await
    }
}
