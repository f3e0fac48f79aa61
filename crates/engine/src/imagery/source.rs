//! A stored file as the raster crate reads it.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use parking_lot::Mutex;
use postern_raster::{ByteSource, FileSource};
use postern_store::{Blob, Blobs};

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
        FileSource::open(&self.path)?.read_ranges(ranges)
    }

    /// Linux refuses each of these calls if it would have to go to the disk, or does not know how to tell.
    #[cfg(target_os = "linux")]
    fn read_at_once(&self, ranges: &[Range<u64>]) -> Option<Vec<Bytes>> {
        use rustix::fs::{CWD, Mode, OFlags, ResolveFlags, openat2};
        use rustix::io::{ReadWriteFlags, preadv2};

        if !self.on_own_disk {
            return None;
        }
        let file =
            openat2(CWD, &self.path, OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty(), ResolveFlags::CACHED).ok()?;
        let read = |range: &Range<u64>| {
            let mut bytes = vec![0; (range.end - range.start) as usize];
            let length =
                preadv2(&file, &mut [io::IoSliceMut::new(&mut bytes)], range.start, ReadWriteFlags::NOWAIT).ok()?;
            (length == bytes.len()).then(|| bytes.into())
        };
        ranges.iter().map(read).collect()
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
