//! Downloading what a link shares, within its limit.

use std::io;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};
use postern_kernel::{ByteStream, Entity, JsonText, Problem, Raw, RawBody, Result};
use postern_store::{Asset, Document, DocumentKind, Item, Link, TargetType, VisitDownload};
use time::Duration;

use super::redemption::{DownloadRight, ForDownload, Redeemed, refused};
use crate::access::present;
use crate::catalog::document_body;
use crate::download::{ArchivedFile, Conditions, Download};
use crate::imagery::Scope;
use crate::state::{Call, Postern, transaction};
use crate::tree::{split, tidy_path, within};

/// Indenting can make JSON a hundred times longer.
const LONGEST_INDENTED: usize = 32 << 20;
const RECHECK_INTERVAL: Duration = Duration::seconds(5);

impl Redeemed<ForDownload> {
    /// The operation must declare that it meters `downloads`.
    pub async fn download(&self, call: &mut Call, asset_id: Option<&str>, path: Option<&str>) -> Result<Raw> {
        let (app, link, conditions) = (call.host(), self.link(), Conditions::of(call));
        call.concerns(Entity::new("share_link", &link.id));
        let path = tidy_path(path.unwrap_or_default());
        let is_folder = asset_id.is_none() && (link.target_type == TargetType::Collection || !path.is_empty());
        let owner = &link.organization_id;
        let file = match (asset_id, link.target_type) {
            (Some(_), _) if !path.is_empty() => {
                return Err(Problem::invalid("path", "Give this or asset_id, not both"));
            }
            (Some(id), _) => Arc::new(Download::of_asset(&self.asset(&app, id).await?)),
            _ if is_folder => folder(&app, owner, &self.scope(&app).await?.ok_or_else(no_folder)?, &path).await?,
            (None, TargetType::Document) => document(&app, owner, &link.target_id).await?,
            (None, _) => whole_item(&app, owner, &link.target_id, self.resolved.item_revision).await?,
        };
        // A folder is one file to its visitor, even if its contents change between two ranges.
        let file_id = &match is_folder {
            false => file.id.clone(),
            true if path.is_empty() => link.target_id.clone(),
            true => blake3::hash(path.as_bytes()).to_hex().to_string(),
        };
        self.check_limit(&app, file_id).await?;
        let (mut reply, carries_file) = file.reply(&app.store, &app.blobs, &conditions).await?;
        if carries_file {
            self.count(call, file_id, &file.name).await?;
        }
        if let RawBody::Stream { length, chunks } = reply.body {
            reply.body = RawBody::Stream { length, chunks: until_withdrawn(app, self.download_right(), chunks) };
        }
        Ok(reply)
    }

    fn visit_id(&self) -> Option<String> {
        self.grant.map(|grant| format!("{:032x}", u128::from_le_bytes(grant.visit)))
    }

    /// Refuses early what [`Self::count`] would refuse.
    async fn check_limit(&self, app: &Postern, file_id: &str) -> Result<()> {
        if self.link().remaining_downloads() != Some(0) {
            return Ok(());
        }
        match self.visit_id() {
            Some(visit_id) if app.store.visit_has_downloaded(&visit_id, file_id).await? => Ok(()),
            _ => Err(limit_reached()),
        }
    }

    /// Counts a download, unless this visit has been counted for the file.
    async fn count(&self, call: &mut Call, file_id: &str, file_name: &str) -> Result<()> {
        let now = call.host().now();
        let tx = transaction(call).await?;
        let mut link = tx.lock::<Link>(&self.link().id).await?.ok_or_else(refused)?;
        let counts = match self.visit_id().zip(self.grant) {
            Some((visit_id, grant)) => {
                tx.insert_if_new(&VisitDownload { visit_id, file_id: file_id.into(), expires_at: grant.expires_at })
                    .await?
            }
            None => true,
        };
        if counts {
            if link.remaining_downloads() == Some(0) {
                return Err(limit_reached());
            }
            link.download_count += 1;
        }
        link.last_accessed_at = Some(now);
        tx.save_link_counts(&link).await?;
        if counts {
            self.record(call, &link, Some(file_name)).await?;
            call.meter("downloads", 1);
        }
        Ok(())
    }
}

/// Breaks a download off soon after its link is revoked, so that a large file does not leave for hours more.
fn until_withdrawn(app: Arc<Postern>, right: DownloadRight, chunks: ByteStream) -> ByteStream {
    let mut checked_at = app.now();
    let check = move |chunk: Bytes| {
        let now = app.now();
        let is_due = now >= checked_at + RECHECK_INTERVAL;
        if is_due {
            checked_at = now;
        }
        let app = Arc::clone(&app);
        async move {
            // It was allowed when it began, and a database that is down has revoked nothing since.
            let is_withdrawn = is_due && right.is_withdrawn(&app).await.unwrap_or(false);
            if is_withdrawn { Err(io::Error::other("access was withdrawn meanwhile")) } else { Ok(chunk) }
        }
    };
    chunks.and_then(check).boxed()
}

fn limit_reached() -> Problem {
    Problem::forbidden("download_limit_reached", "This link has no downloads left")
}

fn no_folder() -> Problem {
    Problem::not_found("Folder")
}

async fn whole_item(app: &Postern, owner: &str, id: &str, revision: Option<i64>) -> Result<Arc<Download>> {
    let make = async {
        let (item, mut assets) = (present::<Item>(app.store.get(id).await?)?, app.store.assets(id).await?);
        assets.retain(|asset| !asset.side_file);
        match assets.as_slice() {
            [] => Err(Problem::new(404, "not_found", "The item has no files")),
            [only] => Ok((Download::of_asset(only), 2 * only.name.len())),
            _ => {
                Download::of_archive(&item.name, assets.into_iter().map(|it| ArchivedFile::new("", it)).collect()).await
            }
        }
    };
    app.large_values.get(owner, format!("item {id} {revision:?}"), make, Download::holding).await
}

/// All that lies under `path`, which is empty for the top, by its paths from there.
async fn folder(app: &Postern, owner: &str, scope: &Scope, path: &str) -> Result<Arc<Download>> {
    let name = if path.is_empty() { scope.name(&app.store).await? } else { split(path).1.into() };
    let file_set = scope.files(&app.lookups).await?;
    let make = async {
        let mut files = Vec::new();
        let add = |folder: &str, asset: Asset| {
            let file = ArchivedFile::new(folder, asset);
            if path.is_empty() {
                files.push(file);
            } else if let Some(name) = within(&tidy_path(&file.name), path) {
                files.push(ArchivedFile { name: name.into(), ..file });
            }
        };
        file_set.each_file(&app.store, add).await?;
        if files.is_empty() && !path.is_empty() { Err(no_folder()) } else { Download::of_archive(&name, files).await }
    };
    app.large_values.get(owner, format!("folder {} {path}\0{name}", file_set.version()), make, Download::holding).await
}

async fn document(app: &Postern, owner: &str, id: &str) -> Result<Arc<Download>> {
    let make = async {
        let Document { id, name, kind, .. } = present(app.store.get(id).await?)?;
        let body = document_body(app, &id).await?;
        let as_file = move || match (kind, body.to_plain_string()) {
            (DocumentKind::Text, Some(markdown)) => (".md", "text/markdown; charset=utf-8", Bytes::from(markdown)),
            (DocumentKind::Image, Some(url)) => (".txt", "text/plain; charset=utf-8", Bytes::from(url)),
            _ => (".json", "application/json", indented(&body).unwrap_or_else(|| body.to_bytes())),
        };
        let (extension, media_type, bytes) = tokio::task::spawn_blocking(as_file).await.map_err(Problem::internal)?;
        let (name, size) =
            (format!("{}{extension}", name.trim_end_matches(extension).replace(['/', '\\'], "_")), bytes.len());
        Ok((Download::of_bytes(id, name, media_type, bytes), size))
    };
    app.large_values.get(owner, format!("document {id}"), make, Download::holding).await
}

/// None if it would be too long.
fn indented(json: &JsonText) -> Option<Bytes> {
    struct Capped(Vec<u8>);

    impl io::Write for Capped {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            if self.0.len() > LONGEST_INDENTED { Err(io::ErrorKind::FileTooLarge.into()) } else { self.0.write(bytes) }
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let (mut reader, mut output) = (serde_json::Deserializer::from_str(json.as_str()), Capped(Vec::new()));
    serde_transcode::transcode(&mut reader, &mut serde_json::Serializer::pretty(&mut output)).ok()?;
    Some(output.0.into_boxed_slice().into())
}
