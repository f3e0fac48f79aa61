//! Sending files: one, or several as a ZIP, whole or by range, in constant memory.

use std::ops::Range;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use postern_kernel::{ByteStream, Raw, RawBody, Transfer};
use postern_store::{Asset, Blob, Blobs};

use super::ingest::OCTET_STREAM;
use super::zip;
use crate::prelude::*;

pub const MEDIA_TYPES: &[&str] = &[OCTET_STREAM, "application/zip", "*/*"];

const ENCODED_IN_HEADER: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

#[derive(Clone)]
pub enum Part {
    Bytes(Bytes),
    Blob(Blob),
}

impl Part {
    fn length(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Blob(blob) => blob.size,
        }
    }

    async fn open(self, blobs: Blobs, range: Range<u64>) -> postern_store::Result<ByteStream> {
        match self {
            Self::Bytes(bytes) => Ok(stream::iter([Ok(bytes.slice(range.start as usize..range.end as usize))]).boxed()),
            Self::Blob(blob) => blobs.stream(&blob, range).await,
        }
    }
}

pub struct Download {
    /// The same id is always the same bytes.
    pub id: String,
    pub name: String,
    media_type: String,
    parts: Vec<Part>,
}

impl Download {
    pub fn of_asset(asset: &Asset) -> Self {
        // A browser must never run these in our origin, whatever else it disregards.
        let declared = asset.content_type.to_ascii_lowercase();
        let active =
            ["html", "svg", "script", "/xml", "+xml", "xsl", "multipart/"].iter().any(|it| declared.contains(it));
        let media_type = if active { OCTET_STREAM.into() } else { asset.content_type.clone() };
        Self { id: asset.id.clone(), name: asset.name.clone(), media_type, parts: vec![Part::Blob(asset.original())] }
    }

    pub fn of_bytes(id: String, name: String, media_type: &str, bytes: String) -> Self {
        Self { id, name, media_type: media_type.into(), parts: vec![Part::Bytes(bytes.into())] }
    }

    /// Each asset comes with its path in the archive.
    pub async fn of_archive(app: &Postern, name: &str, assets: Vec<(String, Asset)>) -> Result<Self> {
        let (mut entries, mut contents) = (Vec::new(), blake3::Hasher::new());
        for (name, asset) in assets {
            contents.update(asset.id.as_bytes()).update(name.as_bytes()).update(b"\0");
            let crc32 = checksum(app, &asset).await?;
            entries.push(zip::Entry { name, blob: asset.original(), crc32, modified: asset.created_at });
        }
        let (id, name) = (contents.finalize().to_hex()[..32].into(), format!("{}.zip", name.replace(['/', '\\'], "_")));
        Ok(Self { id, name, media_type: "application/zip".into(), parts: zip::lay_out(entries) })
    }

    /// The reply, and whether it carries any of the file. Storage has answered by the time this returns.
    pub async fn reply(&self, blobs: &Blobs, transfer: &Transfer) -> Result<(Raw, bool)> {
        let (size, etag) = (self.parts.iter().map(Part::length).sum(), format!("\"{}\"", self.id));
        let mut raw = Raw::new(&self.media_type, Bytes::new());
        raw.headers = vec![("etag", etag.clone()), ("accept-ranges", "bytes".into())];
        let mut known = transfer.if_none_match.iter().flat_map(|tags| tags.split(',')).map(str::trim);
        if known.any(|tag| tag == "*" || tag.trim_start_matches("W/") == etag) {
            return Ok((Raw { status: 304, ..raw }, false));
        }
        let asked = transfer.range.as_deref().filter(|_| transfer.if_range.as_ref().is_none_or(|tag| *tag == etag));
        let range = match asked.and_then(|header| byte_range(header, size)) {
            None => 0..size,
            Some(range) if range.is_empty() => {
                let problem = Problem::new(416, "range_not_satisfiable", format!("The file has {size} bytes"));
                let mut raw = Raw::new("application/problem+json", problem.document("").to_string());
                (raw.status, raw.headers) = (416, vec![("content-range", format!("bytes */{size}"))]);
                return Ok((raw, false));
            }
            Some(range) => {
                raw.status = 206;
                raw.headers.push(("content-range", format!("bytes {}-{}/{size}", range.start, range.end - 1)));
                range
            }
        };
        raw.headers.push(("content-disposition", attachment(&self.name)));
        raw.headers.push(("content-security-policy", "default-src 'none'; sandbox".into()));
        let chunks = if transfer.head { stream::empty().boxed() } else { self.stream(blobs, &range).await? };
        raw.body = RawBody::Stream { length: range.end - range.start, chunks };
        Ok((raw, !transfer.head))
    }

    async fn stream(&self, blobs: &Blobs, range: &Range<u64>) -> Result<ByteStream> {
        let (mut cuts, mut start) = (Vec::new(), 0);
        for part in &self.parts {
            let end = start + part.length();
            let cut = range.start.clamp(start, end) - start..range.end.clamp(start, end) - start;
            if !cut.is_empty() {
                cuts.push((part.clone(), cut));
            }
            start = end;
        }
        // The first header and file are opened now, so that storage that is down is a 503 and spends no download.
        let later = cuts.split_off(cuts.len().min(2));
        let mut first = Vec::new();
        for (part, cut) in cuts {
            first.push(part.open(blobs.clone(), cut).await?);
        }
        let blobs = blobs.clone();
        let later = stream::iter(later).then(move |(part, cut)| part.open(blobs.clone(), cut));
        Ok(stream::iter(first).flatten().chain(later.map_err(std::io::Error::other).try_flatten()).boxed())
    }
}

/// Uploads are summed as they arrive; a registered file, the first time that it is needed.
async fn checksum(app: &Postern, asset: &Asset) -> Result<u32> {
    if let Some(known) = asset.crc32 {
        return Ok(known as u32);
    }
    let (blob, mut hasher) = (asset.original(), crc32fast::Hasher::new());
    let mut chunks = app.blobs.stream(&blob, 0..blob.size).await?;
    while let Some(chunk) = chunks.next().await {
        hasher.update(&chunk.map_err(postern_store::Error::from)?);
    }
    let (crc32, mut tx) = (hasher.finalize(), app.store.begin().await?);
    tx.set_crc32(&asset.id, crc32).await?;
    tx.commit().await?;
    Ok(crc32)
}

/// None for a header that is to be ignored: malformed, or of several ranges. Empty if it lies outside the file.
fn byte_range(header: &str, size: u64) -> Option<Range<u64>> {
    let (unit, range) = header.split_once('=')?;
    let (first, last) = range.trim().split_once('-').filter(|_| unit.trim().eq_ignore_ascii_case("bytes"))?;
    let number = |digits: &str| {
        let all_digits = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        all_digits.then(|| digits.parse().unwrap_or(u64::MAX))
    };
    if first.is_empty() {
        return Some(size.saturating_sub(number(last)?)..size);
    }
    let (first, last) = (number(first)?, if last.is_empty() { u64::MAX } else { number(last)? });
    (first <= last).then(|| first..last.saturating_add(1).min(size))
}

/// The exact name goes in `filename*`, and an ASCII likeness in `filename` for clients that read only that.
fn attachment(name: &str) -> String {
    let name = name.rsplit(['/', '\\']).find(|segment| !matches!(*segment, "" | "." | "..")).unwrap_or("file");
    let plain = name.replace(|c: char| !matches!(c, ' '..='~') || "\"%;".contains(c), "_");
    format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{}", utf8_percent_encode(name, ENCODED_IN_HEADER))
}

#[cfg(test)]
mod tests {
    use super::byte_range;

    #[test]
    fn ranges_are_cut_to_the_file() {
        for (header, wanted) in [("bytes=0-0", 0..1), ("bytes=4-", 4..10), ("bytes=-3", 7..10), ("bytes=-99", 0..10)] {
            assert_eq!(byte_range(header, 10), Some(wanted), "{header}");
        }
        assert_eq!(byte_range("bytes=2-99999999999999999999999", 10), Some(2..10));
        for outside in ["bytes=10-", "bytes=-0", "bytes=50-60"] {
            assert!(byte_range(outside, 10).unwrap().is_empty(), "{outside}");
        }
        for ignored in ["bytes=5-2", "bytes=0-1,4-5", "lines=0-1", "bytes=-", "bytes=+1-2"] {
            assert_eq!(byte_range(ignored, 10), None, "{ignored}");
        }
    }
}
