use postern_engine::links::{ClearedTarget, ExportTarget, NewLink, Terms};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.create",
    summary: "Make a password-protected, expiring link to an item, a collection or a document",
    tier: ShareExport,
    scope: "shares:write",
    access: |input| ExportTarget(input.target_type, input.target_id.0.clone()),
    handler: handle,
    produces: &["share_link"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    target_type: TargetType,
    target_id: Id,
    #[serde(flatten)]
    terms: Terms,
}

async fn handle(call: &mut Call, target: ClearedTarget, input: Input) -> Result<NewLink> {
    target.share(call, input.terms).await
}
