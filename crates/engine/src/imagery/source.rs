//! A stored file as the raster crate reads it.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use parking_lot::Mutex;
use postern_raster::{ByteSource, FileSource};
use postern_store::{Blob, Blobs};

use super::page_cache;

/// More are likely the rows of strips.
const FEW_RANGES: usize = 16;
const SLOW_FAILURE: Duration = Duration::from_secs(10);
const FAILURE_STANDS: Duration = Duration::from_secs(2);

/// Open only while it is read, so that a thousand sheets take no file descriptors.
struct LocalSource {
    path: PathBuf,
    size: u64,
    on_own_disk: bool,
}

impl ByteSource for LocalSource {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_ranges(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        let (file, mut parts) = (File::open(&self.path)?, Vec::new());
        if ranges.len() > FEW_RANGES {
            parts.extend(ranges.iter().map_while(|range| page_cache::read(&file, range)));
            // So that the disk works on all the rest at once.
            ranges[parts.len()..].iter().for_each(|range| page_cache::announce(&file, range));
        }
        parts.extend(FileSource::new(file)?.read_ranges(&ranges[parts.len()..])?);
        Ok(parts)
    }

    fn read_at_once(&self, ranges: &[Range<u64>]) -> Option<Vec<Bytes>> {
        let file = self.on_own_disk.then(|| page_cache::open(&self.path))??;
        ranges.iter().map(|range| page_cache::read(&file, range)).collect()
    }
}

struct BucketSource {
    blobs: Blobs,
    blob: Blob,
    runtime: tokio::runtime::Handle,
    /// Tiles that waited for a block try it again one after the other, and must not each sit through a timeout.
    slow_failure: Mutex<Option<(Instant, postern_store::Error)>>,
}

impl ByteSource for BucketSource {
    fn size(&self) -> u64 {
        self.blob.size
    }

    fn read_ranges(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        if let Some((_, error)) = self.slow_failure.lock().clone().filter(|(at, _)| at.elapsed() < FAILURE_STANDS) {
            return Err(io::Error::other(error));
        }
        let started = Instant::now();
        self.runtime.block_on(self.blobs.read_ranges(&self.blob, ranges)).map_err(|error| {
            if started.elapsed() > SLOW_FAILURE {
                *self.slow_failure.lock() = Some((Instant::now(), error.clone()));
            }
            io::Error::other(error)
        })
    }
}

/// To be read from on a blocking thread.
pub fn source(blobs: &Blobs, blob: Blob) -> Arc<dyn ByteSource> {
    match blobs.local_path(&blob) {
        Some(path) => Arc::new(LocalSource { path, size: blob.size, on_own_disk: blobs.are_on_own_disk() }),
        None => Arc::new(BucketSource {
            blobs: blobs.clone(),
            blob,
            runtime: tokio::runtime::Handle::current(),
            slow_failure: Mutex::default(),
        }),
    }
}
