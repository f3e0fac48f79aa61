use postern_engine::links::{ClearedLink, ExportLink};
use postern_engine::mail::Queued;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.send_email",
    summary: "Mail each recipient a personal link. The password is never sent",
    tier: ShareExport,
    scope: "shares:write",
    access: |input| ExportLink(input.link_id.0.clone()),
    handler: handle,
    produces: &["share_recipient"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
    /// On a link with `allowed_emails`, only addresses among them.
    #[schemars(length(min = 1))]
    recipients: Vec<Email>,
    /// Plain text to put in the mail.
    message: Option<Prose>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    /// How many mails are in the outbox now. `share.link.get` shows how each fares.
    queued: usize,
    recipients: Vec<Queued>,
}

async fn handle(call: &mut Call, link: ClearedLink, input: Input) -> Result<Output> {
    let recipients = link.invite(call, input.recipients, input.message.as_deref().unwrap_or_default()).await?;
    Ok(Output { queued: recipients.len(), recipients })
}
