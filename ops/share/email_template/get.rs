use postern_store::MailTemplate;

use crate::engine::links::template;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.email_template.get",
    summary: "Show the text of the organization's mail (admins)",
    tier: Read,
    scope: "shares:read",
    handler: handle,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    template: MailTemplate,
    /// The words that are filled in where they stand in braces.
    placeholders: &'static [&'static str],
}

async fn handle(call: &mut Call, input: InOrganization) -> Result<Output> {
    let seat = input.seat(call, Role::Admin).await?;
    let organization = access::organization_record(&call.host(), &seat.organization_id).await?;
    Ok(Output { template: template::of(&organization), placeholders: &template::PLACEHOLDERS })
}
