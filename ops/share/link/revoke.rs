use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.revoke",
    summary: "End a link for good, with its slug, personal links and grants",
    tier: Destructive,
    scope: "shares:write",
    access: |input| Editor::of(&input.link_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
}

async fn handle(call: &mut Call, link: Authorized<Link, Editor>, _: Input) -> Result<Done> {
    link.revoke(call).await?;
    Ok(Done::with(&link.id))
}
