use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.events",
    summary: "Page through a link's views, downloads, other uses and wrong passwords, newest first",
    tier: Read,
    scope: "shares:read",
    access: |input| Viewer::of(&input.link_id),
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

async fn handle(_: &mut Call, link: Authorized<Link, Viewer>, input: Input) -> Result<History<LinkEvent>> {
    let (start, limit) = (history_start(input.cursor.as_ref())?, window(input.limit, None).limit);
    let recipient = input.recipient.as_ref().map(|email| email.0.as_str());
    Ok(History::page(link.events(input.kind, recipient, start, limit + 1).await?, limit, |event| event.id.clone()))
}
