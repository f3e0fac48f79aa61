use postern_store::{Asset, Blobs, Error as StoreError, Item};

use crate::engine::content::ingest;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.asset.register",
    summary: "Add a file that lies in a bucket to an item, without copying it",
    tier: Compute,
    scope: "items:write",
    handler: handle,
    produces: &["asset"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    /// `s3://bucket/key`, under a prefix that `organizations.allow_sources` has allowed.
    url: Text<1, 2048>,
    /// A name by which profiles can pick out this asset.
    asset_key: Option<Short>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Asset> {
    let (app, url) = (call.host(), &*input.url);
    let (item, project) = access::with_project::<Item>(call, &input.item_id, Role::Editor).await?;
    if !Blobs::is_under(url, url) || url.ends_with('/') {
        return Err(Problem::invalid("url", "Must be s3://bucket/key, with no empty, . or .. segment"));
    }
    let allowed = access::organization_record(&app, &project.organization_id).await?.source_prefixes;
    if app.blobs.owns(url) || !allowed.iter().any(|prefix| Blobs::is_under(url, prefix)) {
        let detail = "The URL is not under a prefix that the operator has allowed for this organization";
        return Err(Problem::forbidden("source_not_allowed", detail));
    }
    let blob = match app.blobs.describe(url).await {
        Err(StoreError::BlobMissing(_)) => return Err(Problem::invalid("url", "There is no object at this URL")),
        described => described?,
    };
    let name = url.rsplit('/').next().unwrap_or(url);
    let mut file = ingest::examine(&app, blob, name.into(), ingest::guess_content_type(name), |_| {}).await?;
    file.asset.asset_key = input.asset_key.map(String::from);

    let mut item: Item = access::lock(call, &item.id).await?;
    file.describe(&mut item);
    item.touch(app.now());
    call.transaction().await?.save(&item).await?;
    let asset = file.attach(call, &item.id).await?;
    call.produce(Entity::new("asset", &asset.id), vec![Entity::new("item", item.id)]);
    Ok(asset)
}
