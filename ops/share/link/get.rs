use postern_store::{Link, RecipientState};

use crate::engine::links::LinkRecord;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.link.get",
    summary: "Show a link with its status, counts and recipients",
    tier: Read,
    scope: "shares:read",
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

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let (app, link) = (call.host(), access::read::<Link>(call, &input.link_id).await?);
    Ok(Output { recipients: app.store.recipients(&link.id).await?, record: LinkRecord::new(link, app.now()) })
}
