use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.asset.register",
    summary: "Add a file that lies in a bucket to an item, without copying it",
    tier: Compute,
    scope: "items:write",
    access: |input| Editor::of(&input.item_id),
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

async fn handle(call: &mut Call, item: Authorized<Item, Editor>, input: Input) -> Result<Asset> {
    item.register(call, &input.url, input.asset_key.map(String::from)).await
}
