//! Downloading what a link shares, within its limit.

use std::io;
use std::sync::Arc;

use bytes::Bytes;
use postern_kernel::{Entity, JsonText, Problem, Raw, Result};
use postern_store::{
    Asset, Collection, Document, DocumentKind, EventKind, Item, Link, LinkEvent, ListedItem, TargetType, VisitDownload,
};

use super::redemption::{ForDownload, Redeemed, refused};
use crate::access::present;
use crate::catalog::document_body;
use crate::download::{ArchivedFile, Conditions, Download};
use crate::state::{Call, Postern, transaction};

/// Indenting can make JSON a hundred times longer.
const LONGEST_INDENTED: usize = 32 << 20;

impl Redeemed<ForDownload> {
    /// The file that `asset_id` names within the target, or else all of the target. The operation must declare that
    /// it meters `downloads`.
    pub async fn download(&self, call: &mut Call, asset_id: Option<&str>) -> Result<Raw> {
        let (app, link, conditions) = (call.host(), self.link(), Conditions::of(call));
        call.concerns(Entity::new("share_link", &link.id));
        let file = match (asset_id, link.target_type) {
            (Some(id), _) => one_file(&app, link, id).await?,
            (None, TargetType::Item) => whole_item(&app, &link.target_id, self.resolved.item_revision).await?,
            (None, TargetType::Collection) => whole_collection(&app, &link.target_id).await?,
            (None, TargetType::Document) => document(&app, &link.target_id).await?,
        };
        // A folder is one file to its visitor, even if its contents change between two ranges.
        let whole_folder = link.target_type == TargetType::Collection && asset_id.is_none();
        let file_id = if whole_folder { &link.target_id } else { &file.id };
        self.check_limit(&app, file_id).await?;
        let (reply, carries_file) = file.reply(&app.store, &app.blobs, &conditions).await?;
        if carries_file {
            self.count(call, file_id, &file.name).await?;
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
        let (now, address) = (call.host().now(), call.address());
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
            let event = self.resolved.event(EventKind::Download, address, now);
            tx.insert(&LinkEvent { file_name: Some(file_name.into()), ..event }).await?;
        }
        link.last_accessed_at = Some(now);
        tx.save_link_counts(&link).await?;
        if counts {
            call.meter("downloads", 1);
        }
        Ok(())
    }
}

fn limit_reached() -> Problem {
    Problem::forbidden("download_limit_reached", "This link has no downloads left")
}

async fn one_file(app: &Postern, link: &Link, asset_id: &str) -> Result<Arc<Download>> {
    let absent = || Problem::not_found("File");
    let asset: Asset = app.store.get(asset_id).await?.ok_or_else(absent)?;
    let item: Item = app.store.get(&asset.item_id).await?.ok_or_else(absent)?;
    let within = item.id == link.target_id || item.collection_id.as_ref() == Some(&link.target_id);
    if within && item.is_live(app.now()) { Ok(Arc::new(Download::of_asset(&asset))) } else { Err(absent()) }
}

async fn whole_item(app: &Postern, id: &str, revision: Option<i64>) -> Result<Arc<Download>> {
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
    app.large_values.get(format!("item {id} {revision:?}"), make, Download::holding).await
}

async fn whole_collection(app: &Postern, id: &str) -> Result<Arc<Download>> {
    let Collection { name, .. } = present(app.store.get(id).await?)?;
    let contents = app.lookups.contents.read(id.into()).await?;
    let make = async {
        let mut files = Vec::new();
        let add = |item: ListedItem, assets: Vec<Asset>| {
            let folder = if assets.len() > 1 { format!("{}/", item.name) } else { String::new() };
            files.extend(assets.into_iter().map(|asset| ArchivedFile::new(&folder, asset)));
        };
        contents.each_item(&app.store, false, add).await?;
        Download::of_archive(&name, files).await
    };
    app.large_values.get(format!("collection {id} {} {name}", contents.digest), make, Download::holding).await
}

async fn document(app: &Postern, id: &str) -> Result<Arc<Download>> {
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
    app.large_values.get(format!("document {id}"), make, Download::holding).await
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
