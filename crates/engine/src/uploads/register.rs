//! Files that stay in their owner's bucket.

use postern_kernel::{Entity, Problem, Result};
use postern_store::{Asset, Blobs, Error as StoreError, Item};

use super::examine::{examine, guess_content_type, store_assets};
use super::storage::Owner;
use crate::access::{Authorized, Writes, lock, organization_record};
use crate::state::{Call, transaction};

impl<R: Writes> Authorized<Item, R> {
    /// The operation must declare that it produces an `asset`.
    pub async fn register(&self, call: &mut Call, url: &str, asset_key: Option<String>) -> Result<Asset> {
        let (app, owner) = (&self.app, Owner::of(self, call));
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
        let file = examine(app, &owner, blob, name.into(), guess_content_type(name), |_| {}).await?;

        let mut item: Item = lock(call, &self.id).await?;
        let asset = Asset { asset_key, ..file.into_asset_of(&mut item) };
        item.touch(app.now());
        let tx = transaction(call).await?;
        tx.save(&item).await?;
        store_assets(tx, std::slice::from_ref(&asset), app.now()).await?;
        call.produce(Entity::new("asset", &asset.id), vec![Entity::new("item", item.id)]);
        Ok(asset)
    }
}
