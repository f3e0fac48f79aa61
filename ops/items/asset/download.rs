use postern_engine::download::DOWNLOAD_MEDIA_TYPES;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.asset.download",
    summary: "Download one of an item's files, as it was uploaded",
    tier: Read,
    scope: "items:read",
    access: |input| Viewer::of(&input.item_id),
    handler: handle,
    meters: &["downloads"],
    media_types: DOWNLOAD_MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    asset_id: Id,
}

async fn handle(call: &mut Call, item: Authorized<Item, Viewer>, input: Input) -> Result<Raw> {
    item.download(call, &input.asset_id).await
}
