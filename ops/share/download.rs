use postern_engine::download::DOWNLOAD_MEDIA_TYPES;
use postern_engine::links::{ForDownload, LinkCredentials, Redeemed};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.download",
    summary: "Download a shared file as it was uploaded, or several as a ZIP",
    tier: ShareExport,
    scope: "shares:read",
    access: |input| input.credentials.redeem(ForDownload),
    handler: handle,
    traffic: &Traffic::Downloads,
    meters: &["downloads"],
    media_types: DOWNLOAD_MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    credentials: LinkCredentials,
    /// One file of the target. Without this or `path`, the whole target.
    asset_id: Option<Id>,
    /// A folder from `share.browse`, as a ZIP.
    path: Option<Text<0, 4096>>,
}

async fn handle(call: &mut Call, link: Redeemed<ForDownload>, input: Input) -> Result<Raw> {
    link.download(call, input.asset_id.as_deref(), input.path.as_deref()).await
}
