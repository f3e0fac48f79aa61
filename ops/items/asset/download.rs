use postern_kernel::Raw;
use postern_store::{Asset, Item};

use crate::engine::content::download::{self, Download};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.asset.download",
    summary: "Download one of an item's files, as it was uploaded",
    tier: Read,
    scope: "items:read",
    handler: handle,
    meters: &["downloads"],
    media_types: download::MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    asset_id: Id,
}

async fn handle(call: &mut Call, input: Input) -> Result<Raw> {
    let (app, item) = (call.host(), access::read::<Item>(call, &input.item_id).await?);
    let asset = app.store.get::<Asset>(&input.asset_id).await?.filter(|asset| asset.item_id == item.id);
    let (file, transfer) =
        (Download::of_asset(&asset.ok_or_else(|| Problem::not_found("Asset"))?), call.transfer().clone());
    let (reply, carries_file) = file.reply(&app.blobs, &transfer).await?;
    if carries_file {
        call.meter("downloads", 1);
    }
    Ok(reply)
}
