//! Files, in a folder or a bucket. A blob's bytes never change, and only an upload's piece ever grows.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::stream::{self, StreamExt, TryStreamExt};
use object_store::buffered::BufWriter;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{GetOptions, ObjectStore, ObjectStoreExt};
use parking_lot::Mutex;
use postern_kernel::ByteStream;
use tokio::io::AsyncWriteExt;
use tokio::sync::Semaphore;

use crate::local_disk::{is_on_own_disk, link_durably};
use crate::probe::Probe;
use crate::write_buffers::{WriteBuffer, WriteBuffers};
use crate::{Error, Refusal, Result, s3};

const FILE_CHUNK: u64 = 512 << 10;
/// A reader that stalls holds a few chunks, so past this many readers the chunks are small.
const MOST_FAST_READERS: usize = 32;
const SMALL_FILE_CHUNK: u64 = 32 << 10;
const FILE_PART: u64 = 512 << 10;
const SMALLEST_PART: u64 = 5 << 20;
/// S3 takes 10,000.
const MOST_PARTS: u64 = 9_900;
/// Reading this much between two ranges costs less than a second request.
const MERGE_GAP: u64 = 256 << 10;
const READ_PATIENCE: Duration = Duration::from_secs(20);
const DELETED_AT_ONCE: usize = 16;
const PARTS_IN_FLIGHT: u64 = 2;
/// Unless [`Blobs::with_write_buffers`] says otherwise.
const WRITE_BUFFER_BYTES: u64 = 192 << 20;

static FAST_READERS: Semaphore = Semaphore::const_new(MOST_FAST_READERS);

/// A stored file: a key in our own storage, or the `s3://` URL of a registered one.
#[derive(Debug, Clone)]
pub struct Blob {
    pub location: String,
    pub size: u64,
    /// A registered file is read only while it still has this tag.
    pub etag: Option<String>,
}

impl Blob {
    pub fn is_registered(&self) -> bool {
        self.location.starts_with("s3://")
    }
}

#[derive(Clone)]
pub struct Blobs {
    own: Arc<dyn ObjectStore>,
    own_url: Option<String>,
    folder: Option<PathBuf>,
    on_own_disk: bool,
    buckets: Arc<Mutex<HashMap<String, Arc<dyn ObjectStore>>>>,
    probe: Arc<Probe>,
    write_buffers: WriteBuffers,
}

impl Blobs {
    /// `file:///folder` or `s3://bucket/prefix`.
    pub fn open(url: &str) -> Result<Self> {
        if let Some((bucket, prefix)) = s3::parse(url) {
            let own = Arc::new(PrefixStore::new(s3::connect(bucket)?, prefix));
            let probe = Arc::new(Probe::of_bucket());
            return Ok(Self {
                own,
                own_url: Some(url.into()),
                folder: None,
                on_own_disk: false,
                buckets: Arc::default(),
                probe,
                write_buffers: WriteBuffers::new(WRITE_BUFFER_BYTES),
            });
        }
        let folder =
            url::Url::parse(url).ok().filter(|url| url.scheme() == "file").and_then(|url| url.to_file_path().ok());
        let folder =
            folder.ok_or_else(|| Error::Setup("the blob URL must be file:///folder or s3://bucket/prefix".into()))?;
        Self::in_folder(folder)
    }

    pub fn in_folder(folder: PathBuf) -> Result<Self> {
        std::fs::create_dir_all(&folder)
            .map_err(|error| Error::Setup(format!("cannot create {}: {error}", folder.display())))?;
        let own = Arc::new(LocalFileSystem::new_with_prefix(&folder)?.with_fsync(true));
        Ok(Self {
            own,
            own_url: None,
            on_own_disk: is_on_own_disk(&folder),
            folder: Some(folder),
            buckets: Arc::default(),
            probe: Arc::new(Probe::of_folder()),
            write_buffers: WriteBuffers::new(WRITE_BUFFER_BYTES),
        })
    }

    /// Sets how many bytes all writers together may buffer.
    pub fn with_write_buffers(self, bytes: u64) -> Self {
        Self { write_buffers: WriteBuffers::new(bytes), ..self }
    }

    /// Whether `url` names an object under `prefix`, by whole segments. Both are `s3://` URLs.
    pub fn is_under(url: &str, prefix: &str) -> bool {
        let both = s3::parse(url).zip(s3::parse(prefix));
        both.is_some_and(|((bucket, key), (allowed, prefix))| bucket == allowed && key.prefix_matches(&prefix))
    }

    /// Whether `url` points among the files that Postern itself stores, which belong to many organizations.
    pub fn owns(&self, url: &str) -> bool {
        let folder = |base: &String, name| format!("{}/{name}", base.trim_end_matches('/'));
        self.own_url.iter().any(|base| Self::is_under(url, &folder(base, "objects")))
    }

    pub fn new_location() -> String {
        let id = crate::new_id();
        // The end of an id is random, which spreads files over folders.
        format!("objects/{}/{id}", &id[id.len() - 2..])
    }

    /// Where the blob can be read directly, if it is on this machine.
    pub fn local_path(&self, blob: &Blob) -> Option<PathBuf> {
        self.folder.as_ref().filter(|_| !blob.is_registered()).map(|folder| folder.join(&blob.location))
    }

    /// Whether local paths are on a disk of this machine, where opening a file never waits for a network.
    pub fn are_on_own_disk(&self) -> bool {
        self.on_own_disk
    }

    fn resolve(&self, location: &str) -> Result<(Arc<dyn ObjectStore>, Path)> {
        let Some((bucket, key)) = s3::parse(location) else { return Ok((Arc::clone(&self.own), location.into())) };
        let known = self.buckets.lock().get(bucket).cloned();
        let store = known.map_or_else(|| s3::connect(bucket), Ok).map_err(|error| {
            tracing::error!(%error, "cannot reach registered files");
            Error::StorageRefused(Refusal::BadSettings)
        })?;
        self.buckets.lock().insert(bucket.into(), Arc::clone(&store));
        Ok((store, key))
    }

    pub async fn describe(&self, location: &str) -> Result<Blob> {
        let (store, path) = self.resolve(location)?;
        let meta = store.head(&path).await.map_err(|error| failure_at(location, error))?;
        Ok(Blob { location: location.into(), size: meta.size, etag: meta.e_tag })
    }

    /// `at_most` sizes the parts of a multipart upload. No `owner` can take the memory of all writers.
    pub async fn writer(&self, owner: &str, location: &str, at_most: u64) -> Result<BlobWriter> {
        let part = if self.folder.is_some() { FILE_PART } else { SMALLEST_PART.max(at_most / MOST_PARTS) };
        let _room = self.write_buffers.take(owner, at_most.min(part * (PARTS_IN_FLIGHT + 1))).await?;
        let parts = BufWriter::with_capacity(Arc::clone(&self.own), location.into(), part as usize);
        Ok(BlobWriter { parts: parts.with_max_concurrency(PARTS_IN_FLIGHT as usize), _room })
    }

    /// Stores a whole stream, or nothing.
    pub async fn put(&self, location: &str, size: u64, mut chunks: ByteStream) -> Result<()> {
        // The server itself is the owner, since no client sets the pace.
        let mut writer = self.writer("", location, size).await?;
        while let Some(chunk) = chunks.next().await {
            if let Err(error) = async { writer.write(chunk?).await }.await {
                writer.abort().await;
                return Err(error);
            }
        }
        writer.finish().await
    }

    /// Stores a local file, which must not be changed afterwards.
    pub async fn put_file(&self, location: &str, path: PathBuf, size: u64) -> Result<()> {
        if let Some(folder) = &self.folder {
            let (from, to) = (path.clone(), folder.join(location));
            if tokio::task::spawn_blocking(move || link_durably(&from, &to)).await.map_err(io::Error::other)?? {
                return Ok(());
            }
        }
        self.put(location, size, Self::stream_file(path, 0..size).await?).await
    }

    /// Fails before the first byte if the blob is missing, and with an error rather than early if it is short.
    pub async fn stream(&self, blob: &Blob, range: Range<u64>) -> Result<ByteStream> {
        if range.is_empty() {
            return Ok(stream::empty().boxed());
        }
        if let Some(path) = self.local_path(blob) {
            return match Self::stream_file(path, range).await {
                // A volume that is not mounted will be back, with the file.
                Err(Error::BlobMissing(_)) if !self.folder.as_ref().is_some_and(|folder| folder.is_dir()) => {
                    Err(Error::BlobsDown("its folder is gone".into()))
                }
                opened => opened,
            };
        }
        // A long download outlasts the client's retries, so it is taken up again for as long as it makes headway.
        let start = (self.request(blob, range.clone()).await?, range, false, self.clone(), blob.clone());
        let chunks = stream::try_unfold(start, |(mut answer, mut rest, mut headway, blobs, blob)| async move {
            while !rest.is_empty() {
                match answer.next().await.unwrap_or_else(|| Err(io::ErrorKind::UnexpectedEof.into())) {
                    Ok(chunk) => {
                        rest.start += chunk.len() as u64;
                        return Ok(Some((chunk, (answer, rest, true, blobs, blob))));
                    }
                    Err(error) if !std::mem::take(&mut headway) => return Err(error),
                    Err(_) => answer = blobs.request(&blob, rest.clone()).await.map_err(io::Error::other)?,
                }
            }
            // Reading to the end lets the connection be used again.
            answer.next().await;
            Ok(None)
        });
        Ok(chunks.boxed())
    }

    async fn request(&self, blob: &Blob, range: Range<u64>) -> Result<ByteStream> {
        let (store, path) = self.resolve(&blob.location)?;
        let options =
            GetOptions { range: Some(range.clone().into()), if_match: blob.etag.clone(), ..GetOptions::default() };
        let found = store.get_opts(&path, options).await.map_err(|error| match failure_at(&blob.location, error) {
            Error::BlobMissing(_) if blob.is_registered() => {
                Error::SourceRefused { location: blob.location.clone(), refusal: Refusal::NoSuchObject }
            }
            other => other,
        })?;
        if found.range != range {
            return Err(Error::BlobsDown(format!("{} is shorter than recorded", blob.location)));
        }
        Ok(found.into_stream().map_err(io::Error::other).boxed())
    }

    /// object_store reads local files 8 KiB at a time, at a fraction of the disk's speed.
    pub async fn stream_file(path: PathBuf, range: Range<u64>) -> Result<ByteStream> {
        let file = match tokio::fs::File::open(&path).await {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(Error::BlobMissing(path.display().to_string()));
            }
            opened => Arc::new(opened?.into_std().await),
        };
        let fast = FAST_READERS.try_acquire().ok();
        let step = if fast.is_some() { FILE_CHUNK } else { SMALL_FILE_CHUNK };
        let chunks = stream::iter(range.clone().step_by(step as usize)).map(move |start| {
            let _held_by_the_stream = &fast;
            let (file, length) = (Arc::clone(&file), step.min(range.end - start));
            let read = tokio::task::spawn_blocking(move || {
                // A download must not keep an erased file on the disk.
                if file.metadata()?.nlink() == 0 {
                    return Err(io::Error::new(io::ErrorKind::NotFound, "the file has been erased"));
                }
                let mut chunk = vec![0; length as usize];
                file.read_exact_at(&mut chunk, start).map(|()| Bytes::from(chunk))
            });
            async { read.await? }
        });
        Ok(chunks.buffered(2).boxed())
    }

    /// Reads all ranges in one round of requests, with neighbours merged.
    pub async fn read_ranges(&self, blob: &Blob, ranges: &[Range<u64>]) -> Result<Vec<Bytes>> {
        let mut sorted: Vec<_> = ranges.iter().filter(|range| !range.is_empty()).cloned().collect();
        sorted.sort_by_key(|range| range.start);
        let mut merged: Vec<Range<u64>> = Vec::new();
        for range in sorted {
            match merged.last_mut() {
                Some(last) if range.start <= last.end + MERGE_GAP => last.end = last.end.max(range.end),
                _ => merged.push(range),
            }
        }
        let reads = merged.iter().map(|range| async {
            let mut chunks = self.stream(blob, range.clone()).await?;
            // A chunk that is kept holds on to the whole of a connection's buffer.
            let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
            while let Some(chunk) = chunks.try_next().await? {
                bytes.extend_from_slice(&chunk);
            }
            Ok::<_, Error>(Bytes::from(bytes))
        });
        let reads = tokio::time::timeout(READ_PATIENCE, futures_util::future::try_join_all(reads));
        let read = reads.await.map_err(|_| Error::BlobsDown("no answer in time".into()))??;
        let cut = |range: &Range<u64>| {
            let within =
                merged.iter().zip(&read).find(|(whole, _)| whole.start <= range.start && range.end <= whole.end);
            within.map_or_else(Bytes::new, |(whole, bytes)| {
                bytes.slice((range.start - whole.start) as usize..(range.end - whole.start) as usize)
            })
        };
        Ok(ranges.iter().map(cut).collect())
    }

    pub async fn delete(&self, location: &str) -> Result<()> {
        if let Some(folder) = &self.folder {
            // What a write that was cut short leaves behind.
            let _ = tokio::fs::remove_file(folder.join(format!("{location}#1"))).await;
        }
        match self.own.delete(&location.into()).await {
            Ok(()) | Err(object_store::Error::NotFound { .. }) => {}
            Err(error) => return Err(error.into()),
        }
        if let Some((folder, (parent, _))) = self.folder.as_ref().zip(location.rsplit_once('/')) {
            // This fails unless it is empty.
            let _ = tokio::fs::remove_dir(folder.join(parent)).await;
        }
        Ok(())
    }

    pub async fn delete_all(&self, locations: &[String]) -> Result<()> {
        stream::iter(locations).map(Ok).try_for_each_concurrent(DELETED_AT_ONCE, |it| self.delete(it)).await
    }

    /// Proves that storage takes writes.
    pub async fn probe(&self) -> Result<()> {
        self.probe.write(&*self.own).await
    }
}

/// A refusal to read a registered file says nothing about our own storage.
fn failure_at(location: &str, error: object_store::Error) -> Error {
    match error.into() {
        Error::StorageRefused(refusal) if location.starts_with("s3://") => {
            Error::SourceRefused { location: location.into(), refusal }
        }
        other => other,
    }
}

pub struct BlobWriter {
    parts: BufWriter,
    _room: WriteBuffer,
}

impl BlobWriter {
    pub async fn write(&mut self, chunk: Bytes) -> Result<()> {
        Ok(self.parts.put(chunk).await?)
    }

    pub async fn finish(mut self) -> Result<()> {
        Ok(self.parts.shutdown().await?)
    }

    pub async fn abort(mut self) {
        if let Err(error) = self.parts.abort().await {
            tracing::warn!(%error, "cannot abort a partial write");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Blobs;

    #[test]
    fn a_prefix_matches_whole_segments_of_one_bucket() {
        assert!(Blobs::is_under("s3://maps/acme/a.tif", "s3://maps/acme/"));
        assert!(Blobs::is_under("s3://maps/a.tif", "s3://maps"));
        for url in
            ["s3://maps/acme2/a.tif", "s3://maps/acme/../a.tif", "s3://maps2/acme/a.tif", "s3://maps//acme/a.tif"]
        {
            assert!(!Blobs::is_under(url, "s3://maps/acme"), "{url}");
        }
    }
}
