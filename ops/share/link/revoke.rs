use postern_store::Link;

use crate::engine::links;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.link.revoke",
    summary: "End a link for good, with its slug, personal links and grants",
    tier: Destructive,
    scope: "shares:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
}

async fn handle(call: &mut Call, input: Input) -> Result<Done> {
    let link = Link { revoked_at: Some(call.host().now()), ..links::edit(call, &input.link_id).await? };
    call.transaction().await?.save(&link).await?;
    Ok(Done::with(link.id))
}
