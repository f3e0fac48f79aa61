use postern_engine::links::LinkRecord;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.get",
    summary: "Show a link with its status, counts and recipients",
    tier: Read,
    scope: "shares:read",
    access: |input| Viewer::of(&input.link_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    record: LinkRecord,
    recipients: Vec<RecipientState>,
}

async fn handle(call: &mut Call, link: Authorized<Link, Viewer>, _: Input) -> Result<Output> {
    Ok(Output { recipients: link.recipients().await?, record: LinkRecord::new(link.into_record(), call.host().now()) })
}
