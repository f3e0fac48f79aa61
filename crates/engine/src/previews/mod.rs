//! Previews of photos, PDF pages and text. Access is decided before anything here is asked.

mod kind;
mod positions;

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use postern_convert::{Error as ConvertError, LARGEST_PREVIEW};
use postern_kernel::{Problem, Raw, Result};
use postern_store::{Asset, Error as StoreError};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

pub use self::kind::PreviewKind;
pub(crate) use self::kind::{layer_kind, revealed_by_preview};
use crate::limits::{Limits, withheld};
use crate::settings::Settings;
use crate::storage::Storage;
use crate::work::{ChildMemory, Children, Turns, WorkQueue, unsharded_cache};

pub const PREVIEW_MEDIA_TYPES: &[&str] = &["image/jpeg", "image/webp", "text/plain"];

const ENTRY_OVERHEAD: u64 = 256;
const REMEMBERED_FAILURES: usize = 1024;
/// The machine may only have been busy.
const FAILURE_STANDS: Duration = Duration::from_secs(600);
const TEXT_BYTES: u64 = 512 << 10;
const LARGEST_FILE: i64 = 1 << 30;
const WAITING: usize = 256;
const PATIENCE: Duration = Duration::from_secs(45);

/// An asset's id and a page. An asset's bytes never change.
type PageKey = (String, u32);
/// With a width, and the serial number of a link's limits.
type PictureKey = (PageKey, u32, u64);

#[derive(Clone)]
struct ByBytes;

impl Weighter<PictureKey, Bytes> for ByBytes {
    fn weight(&self, _: &PictureKey, picture: &Bytes) -> u64 {
        picture.len() as u64 + ENTRY_OVERHEAD
    }
}

#[derive(Clone)]
struct Failure {
    problem: Problem,
    width: u32,
    at: Instant,
}

/// Whose turn a preview takes.
#[derive(Clone, Copy)]
pub(crate) struct Asker<'a> {
    pub organization_id: &'a str,
    /// An organization's members count as one link, under its own id.
    pub link_id: &'a str,
}

pub(crate) struct Previews {
    storage: Storage,
    children: Arc<Children>,
    pictures: Cache<PictureKey, Bytes, ByBytes>,
    /// So that a file that takes all its time does so once, and not for each greater width.
    failures: Arc<Cache<PageKey, Failure>>,
    /// An organization's links take turns, and then organizations do.
    link_turns: Turns,
    organization_turns: Turns,
    pub queue: WorkQueue,
}

fn no_preview(cause: impl std::fmt::Display) -> Problem {
    Problem::bad_request("no_preview", format!("This file has no preview. {cause}"))
}

impl Previews {
    pub fn new(storage: Storage, children: Arc<Children>, settings: &Settings) -> Self {
        Self {
            storage,
            children,
            pictures: unsharded_cache(settings.memory.preview_cache, ByBytes),
            failures: Cache::new(REMEMBERED_FAILURES).into(),
            link_turns: Turns::new(settings.previews_at_once),
            organization_turns: Turns::new(settings.previews_at_once),
            queue: WorkQueue::new("previews", settings.previews_at_once, WAITING),
        }
    }

    pub fn clear(&self) {
        self.pictures.clear();
    }

    pub async fn get(&self, asker: Asker<'_>, asset: &Asset, page: u32, width: u32, limits: &Limits) -> Result<Raw> {
        let kind = PreviewKind::of_asset(asset);
        if !kind.unwrap_or(PreviewKind::Text).is_within(asset, limits) {
            return Err(withheld("This link's area or zoom limit rules out a preview of this file"));
        }
        let kind = kind.ok_or_else(|| no_preview("It is not a photo, a PDF or text."))?;
        let pages = if kind == PreviewKind::Pdf { asset.pages } else { Some(1) };
        if let Some(pages) = pages.filter(|pages| i64::from(page) > *pages) {
            return Err(Problem::invalid("page", format!("Must be at most {pages}, the number of pages")));
        }
        if kind == PreviewKind::Text {
            return self.text(asset, limits).await;
        }
        if asset.size > LARGEST_FILE {
            return Err(no_preview("It is larger than 1 GiB."));
        }
        let key = ((asset.id.clone(), page), width.min(LARGEST_PREVIEW), limits.serial());
        let make = async {
            let attempt =
                |memory| self.make(asker, asset, kind, key.clone(), limits.watermark().map(String::from), memory);
            let made = self.children.run(asker.organization_id, PATIENCE, attempt);
            let made = tokio::time::timeout(PATIENCE, made).await;
            made.map_err(|_| Problem::unavailable("overloaded", "Too many previews are waiting"))?
        };
        let picture = self.pictures.get_or_insert_async(&key, Box::pin(make)).await?;
        Ok(Raw::new(if picture.starts_with(b"RIFF") { "image/webp" } else { "image/jpeg" }, picture))
    }

    async fn make(
        &self,
        asker: Asker<'_>,
        asset: &Asset,
        kind: PreviewKind,
        (key, width, _): PictureKey,
        watermark: Option<String>,
        memory: Arc<ChildMemory>,
    ) -> Result<Bytes> {
        let link_turn = self.link_turns.wait(asker.link_id).await;
        if let Some(failure) =
            self.failures.get(&key).filter(|it| it.width <= width && it.at.elapsed() < FAILURE_STANDS)
        {
            return Err(failure.problem);
        }
        let organization_turn = self.organization_turns.wait(asker.organization_id).await;
        let (storage, blob, runtime) = (self.storage.clone(), asset.original(), tokio::runtime::Handle::current());
        let failures = Arc::clone(&self.failures);
        let work = move || {
            // The child runs on if the caller hangs up, so the turns must last as long.
            let _turns = [link_turn, organization_turn];
            // Here, so that the copies from a bucket are bounded in number too.
            let (input, output) = (runtime.block_on(storage.local_file(&blob))?, storage.scratch_file()?);
            let made = match kind {
                PreviewKind::Pdf => {
                    postern_convert::preview_page(&*memory, input.path(), key.1, width, watermark, &output)
                }
                _ => postern_convert::preview_photo(&*memory, input.path(), width, watermark, &output),
            };
            match made.and_then(|()| Ok(std::fs::read(&output)?)) {
                Ok(picture) => Ok(picture.into()),
                Err(ConvertError::Io(error)) => Err(StoreError::from(error).into()),
                Err(ConvertError::File(cause)) => {
                    failures.insert(key, Failure { problem: no_preview(&cause), width, at: Instant::now() });
                    Err(no_preview(cause))
                }
            }
        };
        self.queue.run(work).await
    }

    /// Text has no pixels, so a watermark is its last line.
    async fn text(&self, asset: &Asset, limits: &Limits) -> Result<Raw> {
        let (bytes, is_whole) =
            (self.storage.read_start(&asset.original(), TEXT_BYTES).await?, asset.size as u64 <= TEXT_BYTES);
        let text = tokio::task::spawn_blocking(move || postern_convert::text::decode(&bytes, is_whole));
        let mut text = text.await.map_err(Problem::internal)?.ok_or_else(|| no_preview("It does not hold text."))?;
        if limits.drawn().max_zoom.is_some() && positions::are_in(&text) {
            return Err(withheld("This link limits its detail, so it shows no text that holds heights or positions"));
        }
        text.extend(limits.watermark().map(|watermark| format!("\n\n{watermark}\n")));
        let mut raw = Raw::new("text/plain; charset=utf-8", text);
        raw.headers.push(("content-security-policy", "default-src 'none'; sandbox".into()));
        raw.headers.extend((!is_whole).then(|| ("x-preview-truncated", "true".into())));
        Ok(raw)
    }
}
