//! Files that stay in their owner's bucket.

use postern_kernel::{Entity, Problem, Result};
use postern_store::{Asset, Blobs, Error as StoreError, Item};

use super::batch::{Batch, new_asset};
use super::examine::guess_content_type;
use super::owner_of;
use crate::access::{Authorized, Writes, lock, organization_record};
use crate::state::{Call, transaction};

impl<R: Writes> Authorized<Item, R> {
    /// The operation must declare that it produces an `asset`.
    pub async fn register(&self, call: &mut Call, url: &str, asset_key: Option<String>) -> Result<Asset> {
        let (app, owner) = (&self.app, owner_of(self, call));
        if !Blobs::is_under(url, url) || url.ends_with('/') {
            return Err(Problem::invalid("url", "Must be s3://bucket/key, with no empty, . or .. segment"));
        }
        let allowed = organization_record(app, &self.organization_id).await?.source_prefixes;
        if app.blobs.owns(url) || !allowed.iter().any(|prefix| Blobs::is_under(url, prefix)) {
            let detail = "The URL is not under a prefix that the operator has allowed for this organization";
            return Err(Problem::forbidden("source_not_allowed", detail));
        }
        let blob = match app.blobs.describe(url).await {
            Err(StoreError::BlobMissing(_)) => return Err(Problem::invalid("url", "There is no object at this URL")),
            described => described?,
        };
        let name = url.rsplit('/').next().unwrap_or(url);
        let asset = Asset { asset_key, ..new_asset(blob, name.into(), guess_content_type(name), app.now()) };
        let batch = Batch::examine(app, &owner, self.assets().await?, vec![asset], &Default::default()).await?;

        let mut item: Item = lock(call, &self.id).await?;
        let asset = batch.join(transaction(call).await?, &mut item, &owner, app.now()).await?.remove(0);
        call.produce(Entity::new("asset", &asset.id), vec![Entity::new("item", item.id)]);
        Ok(asset)
    }
}
