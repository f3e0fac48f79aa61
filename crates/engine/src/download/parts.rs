//! A file as pieces laid end to end, of which any range can be read in constant memory.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use postern_kernel::{ByteStream, Result};
use postern_store::{Blob, Blobs};

pub enum Part {
    Bytes(Bytes),
    Blob(Blob),
}

impl Part {
    pub fn length(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Blob(blob) => blob.size,
        }
    }

    async fn open(&self, blobs: &Blobs, range: Range<u64>) -> postern_store::Result<ByteStream> {
        match self {
            Self::Bytes(bytes) => Ok(stream::iter([Ok(bytes.slice(range.start as usize..range.end as usize))]).boxed()),
            Self::Blob(blob) => blobs.stream(blob, range).await,
        }
    }
}

/// Each part with the place where it ends.
pub struct Parts(Vec<(u64, Part)>);

impl Parts {
    pub fn new(parts: Vec<Part>) -> Arc<Self> {
        let mut end = 0;
        let placed = |part: Part| {
            end += part.length();
            (end, part)
        };
        Arc::new(Self(parts.into_iter().map(placed).collect()))
    }

    pub fn length(&self) -> u64 {
        self.0.last().map_or(0, |(end, _)| *end)
    }

    /// The first header and file are opened now, so that storage that is down is a 503 and spends no download.
    pub async fn stream(self: &Arc<Self>, blobs: &Blobs, range: Range<u64>) -> Result<ByteStream> {
        let first = self.0.partition_point(|(end, _)| *end <= range.start);
        let mut places = first..self.0.len().min(self.0.partition_point(|(end, _)| *end < range.end) + 1);
        let (parts, blobs) = (Arc::clone(self), blobs.clone());
        let open = move |place: usize| {
            let (parts, blobs, range) = (Arc::clone(&parts), blobs.clone(), range.clone());
            async move {
                let (end, part) = &parts.0[place];
                let start = end - part.length();
                part.open(&blobs, range.start.max(start) - start..range.end.min(*end) - start).await
            }
        };
        let mut opened = Vec::new();
        for place in places.by_ref().take(2) {
            opened.push(open(place).await?);
        }
        let later = stream::iter(places).then(open).map_err(std::io::Error::other).try_flatten();
        Ok(stream::iter(opened).flatten().chain(later).boxed())
    }
}
