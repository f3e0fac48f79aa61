use postern_store::TargetType;

use crate::engine::Export;
use crate::engine::links::terms::{NewLink, Terms};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.link.create",
    summary: "Make a password-protected, expiring link to an item, a collection or a document",
    tier: ShareExport,
    scope: "shares:write",
    handler: handle,
    exports: |input| Export::Target(input.target_type, input.target_id.0.clone()),
    produces: &["share_link"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    target_type: TargetType,
    target_id: Id,
    #[serde(flatten)]
    terms: Terms,
}

async fn handle(call: &mut Call, input: Input) -> Result<NewLink> {
    input.terms.agree(call, input.target_type).await?.create(call, &input.target_id).await
}
