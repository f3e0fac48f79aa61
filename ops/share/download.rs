use postern_kernel::Raw;
use postern_store::TargetType;

use crate::engine::Export;
use crate::engine::access::redemption::{Entry, Purpose, Redeemed};
use crate::engine::content::download;
use crate::engine::links::targets;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.download",
    summary: "Download a shared file as it was uploaded, or several as a ZIP",
    tier: ShareExport,
    scope: "shares:read",
    handler: handle,
    public: |input| input.entry.claim(Purpose::Download),
    exports: |_| Export::Download,
    meters: &["downloads"],
    media_types: download::MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    entry: Entry,
    /// One file of the target. Without it, the whole target.
    asset_id: Option<Id>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Raw> {
    let (app, redeemed, transfer) = (call.host(), Redeemed::of(call)?, call.transfer().clone());
    let link = redeemed.link();
    call.concerns(Entity::new("share_link", &link.id));
    let file = targets::download(&app, &redeemed, input.asset_id.as_deref()).await?;
    // A folder is one file to its visitor, even if its contents change between two ranges.
    let whole_folder = link.target_type == TargetType::Collection && input.asset_id.is_none();
    let file_id = if whole_folder { &link.target_id } else { &file.id };
    redeemed.check_download_limit(&app, file_id).await?;
    let (reply, carries_file) = file.reply(&app.blobs, &transfer).await?;
    if carries_file {
        redeemed.count_download(call, file_id, &file.name).await?;
    }
    Ok(reply)
}
