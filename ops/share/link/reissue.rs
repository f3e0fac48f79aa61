use postern_engine::links::{ClearedLink, ExportLink, Reissued};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.reissue",
    summary: "Make a further token for a link, as when its URL is lost or has leaked",
    tier: ShareExport,
    scope: "shares:write",
    access: |input| ExportLink(input.link_id.0.clone()),
    handler: handle,
    produces: &["share_token"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
    /// End the link's earlier tokens and their grants. Its slug and personal links stay.
    end_others: Option<bool>,
}

async fn handle(call: &mut Call, link: ClearedLink, input: Input) -> Result<Reissued> {
    link.reissue(call, input.end_others == Some(true)).await
}
