use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.revoke_recipient",
    summary: "End one recipient's personal link, and the grants that came from it",
    tier: Destructive,
    scope: "shares:write",
    access: |input| Editor::of(&input.link_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
    email: Email,
}

async fn handle(call: &mut Call, link: Authorized<Link, Editor>, input: Input) -> Result<Done> {
    link.revoke_recipient(call, &input.email.0).await.map(Done::with)
}
