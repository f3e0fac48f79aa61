//! Sending files: one, or several as a ZIP, whole or by range.

mod headers;
mod parts;
mod zip;

use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use postern_kernel::{Problem, Raw, RawBody, Result};
use postern_store::{Asset, Blobs, Store};
use tokio::sync::OnceCell;

pub(crate) use self::headers::Conditions;
use self::headers::{Wanted, attachment};
use self::parts::{Part, Parts};
pub(crate) use self::zip::ArchivedFile;
use crate::work::MemoryShare;

pub const OCTET_STREAM: &str = "application/octet-stream";
pub const DOWNLOAD_MEDIA_TYPES: &[&str] = &[OCTET_STREAM, "application/zip", "*/*"];

/// What a file in an archive's layout takes, beside its name.
const BYTES_A_FILE: usize = 400;

pub(crate) struct Download {
    /// The same id is always the same bytes.
    pub id: String,
    pub name: String,
    media_type: String,
    size: u64,
    /// An archive has none until the checksums of all its files are known.
    parts: OnceCell<Arc<Parts>>,
    /// The files of such an archive.
    unsummed: Vec<ArchivedFile>,
    _memory: Option<MemoryShare>,
}

impl Download {
    fn new(id: String, name: String, media_type: &str, parts: Vec<Part>) -> Self {
        let (parts, media_type) = (Parts::new(parts), media_type.into());
        Self { id, name, media_type, size: parts.length(), parts: parts.into(), unsummed: Vec::new(), _memory: None }
    }

    pub fn of_asset(asset: &Asset) -> Self {
        // A browser must never run these in our origin, whatever else it disregards.
        let declared = asset.content_type.to_ascii_lowercase();
        let active =
            ["html", "svg", "script", "/xml", "+xml", "xsl", "multipart/"].iter().any(|it| declared.contains(it));
        let media_type = if active { OCTET_STREAM } else { &asset.content_type };
        Self::new(asset.id.clone(), asset.name.clone(), media_type, vec![Part::Blob(asset.original())])
    }

    pub fn of_bytes(id: String, name: String, media_type: &str, bytes: Bytes) -> Self {
        Self::new(id, name, media_type, vec![Part::Bytes(bytes)])
    }

    /// Reads no file. Returns how much memory the layout takes, too.
    pub async fn of_archive(name: &str, files: Vec<ArchivedFile>) -> Result<(Self, usize)> {
        let name = format!("{}.zip", name.replace(['/', '\\'], "_"));
        let lay_out = move || {
            let (mut contents, mut memory) = (blake3::Hasher::new(), 0);
            for file in &files {
                contents.update(file.asset_id.as_bytes()).update(file.name.as_bytes()).update(b"\0");
                memory += BYTES_A_FILE + 2 * file.name.len();
            }
            let archive =
                Self::new(contents.finalize().to_hex()[..32].into(), name, "application/zip", zip::lay_out(&files));
            if files.iter().all(|file| file.crc32.is_some()) {
                return (archive, memory);
            }
            (Self { parts: OnceCell::new(), unsummed: files, ..archive }, 2 * memory)
        };
        tokio::task::spawn_blocking(lay_out).await.map_err(Problem::internal)
    }

    pub fn holding(self, memory: MemoryShare) -> Self {
        Self { _memory: Some(memory), ..self }
    }

    /// The reply, and whether it carries any of the file. Storage has answered by the time this returns.
    pub async fn reply(self: &Arc<Self>, store: &Store, blobs: &Blobs, conditions: &Conditions) -> Result<(Raw, bool)> {
        let (size, etag) = (self.size, format!("\"{}\"", self.id));
        let mut raw = Raw::new(&self.media_type, Bytes::new());
        raw.headers = vec![("etag", etag.clone()), ("accept-ranges", "bytes".into())];
        let range = match conditions.evaluate(&etag, size) {
            Wanted::Changed => {
                return Err(Problem::new(412, "precondition_failed", "The file is not the one that If-Match names"));
            }
            Wanted::NotModified => return Ok((Raw { status: 304, ..raw }, false)),
            Wanted::Whole => 0..size,
            Wanted::Part(range) if range.is_empty() => {
                let problem = Problem::new(416, "range_not_satisfiable", format!("The file has {size} bytes"));
                let mut raw = Raw::new("application/problem+json", problem.document("").to_string());
                (raw.status, raw.headers) = (416, vec![("content-range", format!("bytes */{size}"))]);
                return Ok((raw, false));
            }
            Wanted::Part(range) => {
                raw.status = 206;
                raw.headers.push(("content-range", format!("bytes {}-{}/{size}", range.start, range.end - 1)));
                range
            }
        };
        raw.headers.push(("content-disposition", attachment(&self.name)));
        raw.headers.push(("content-security-policy", "default-src 'none'; sandbox".into()));
        let (length, head) = (range.end - range.start, conditions.transfer.head);
        let mut chunks = stream::empty().boxed();
        if !head {
            let (parts, download) = (self.parts.get_or_try_init(|| self.sum(store, blobs)).await?, Arc::clone(self));
            // The stream keeps the download, and so its part of the memory budget.
            chunks = parts
                .stream(blobs, range)
                .await?
                .inspect(move |_| {
                    let _kept = &download;
                })
                .boxed();
        }
        raw.body = RawBody::Stream { length, chunks };
        Ok((raw, !head))
    }

    /// Uploads are summed as they arrive; a registered file, once, when an archive first needs it.
    async fn sum(&self, store: &Store, blobs: &Blobs) -> Result<Arc<Parts>> {
        let mut files = self.unsummed.clone();
        for file in files.iter_mut().filter(|file| file.crc32.is_none()) {
            let stored = store.get::<Asset>(&file.asset_id).await?.and_then(|asset| asset.crc32);
            file.crc32 = Some(match stored {
                Some(crc32) => crc32 as u32,
                None => checksum(store, blobs, file).await?,
            });
        }
        tokio::task::spawn_blocking(move || Parts::new(zip::lay_out(&files))).await.map_err(Problem::internal)
    }
}

async fn checksum(store: &Store, blobs: &Blobs, file: &ArchivedFile) -> Result<u32> {
    let (mut chunks, mut hasher) = (blobs.stream(&file.blob, 0..file.blob.size).await?, crc32fast::Hasher::new());
    while let Some(chunk) = chunks.next().await {
        hasher.update(&chunk.map_err(postern_store::Error::from)?);
    }
    let (crc32, mut tx) = (hasher.finalize(), store.begin().await?);
    tx.set_crc32(&file.asset_id, crc32).await?;
    tx.commit().await?;
    Ok(crc32)
}
