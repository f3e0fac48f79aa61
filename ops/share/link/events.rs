use postern_store::{EventKind, Link, LinkEvent};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.link.events",
    summary: "Page through a link's views, downloads and wrong passwords, newest first",
    tier: Read,
    scope: "shares:read",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
    #[serde(rename = "type")]
    kind: Option<EventKind>,
    /// Only what came through this address's personal link.
    recipient: Option<Email>,
    /// 100 unless given.
    limit: Option<Limit>,
    cursor: Option<Id>,
}

async fn handle(call: &mut Call, input: Input) -> Result<History<LinkEvent>> {
    let (app, link) = (call.host(), access::read::<Link>(call, &input.link_id).await?);
    let (start, limit) = (history_start(input.cursor.as_ref())?, window(input.limit, None).limit);
    let recipient = input.recipient.as_ref().map(|email| email.0.as_str());
    let events = app.store.link_events(&link.id, input.kind, recipient, start, limit + 1).await?;
    Ok(History::page(events, limit, |event| event.id.clone()))
}
