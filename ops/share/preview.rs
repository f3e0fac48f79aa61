use postern_engine::links::{ForBrowsing, LinkCredentials, Redeemed};
use postern_engine::prelude::*;
use postern_engine::previews::PREVIEW_MEDIA_TYPES;

operation! {
    host: Postern,
    id: "share.preview",
    summary: "Show a shared photo or PDF page as an image, or the start of a text file. Billed as a tile",
    tier: Read,
    scope: "shares:read",
    access: |input| input.credentials.redeem(ForBrowsing),
    handler: handle,
    traffic: &Traffic::Tiles,
    meters: &["tiles"],
    media_types: PREVIEW_MEDIA_TYPES,
}

const USUAL_WIDTH: u32 = 1024;

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    credentials: LinkCredentials,
    /// From `share.browse`.
    asset_id: Id,
    /// Of a PDF: 1 unless given.
    page: Option<Int<1, 1_000_000>>,
    /// In pixels: 1,024 unless given. No side passes 2,048, and a photo is never enlarged.
    width: Option<Int<1, 1_000_000>>,
}

async fn handle(call: &mut Call, link: Redeemed<ForBrowsing>, input: Input) -> Result<Raw> {
    let (page, width) = (input.page.map_or(1, |page| page.0 as u32), input.width.map_or(USUAL_WIDTH, |it| it.0 as u32));
    link.preview(call, &input.asset_id, page, width).await
}
