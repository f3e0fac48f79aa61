use postern_store::Recipient;

use crate::engine::links;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.link.revoke_recipient",
    summary: "End one recipient's personal link, and the grants that came from it",
    tier: Destructive,
    scope: "shares:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
    email: Email,
}

async fn handle(call: &mut Call, input: Input) -> Result<Done> {
    let (now, link) = (call.host().now(), links::edit(call, &input.link_id).await?);
    let tx = call.transaction().await?;
    let recipient = tx.current_recipients(&link.id).await?.into_iter().find(|it| it.email == input.email.0);
    let recipient = Recipient { revoked_at: Some(now), ..recipient.ok_or_else(|| Problem::not_found("Recipient"))? };
    tx.save(&recipient).await?;
    Ok(Done::with(recipient.id))
}
