use postern_engine::mail::template;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.email_template.get",
    summary: "Show the text of the organization's mail (admins)",
    tier: Read,
    scope: "shares:read",
    access: |input| Admin::in_organization(input.id()),
    handler: handle,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    template: MailTemplate,
    /// The words that are filled in where they stand in braces.
    placeholders: &'static [&'static str],
}

async fn handle(_: &mut Call, organization: Authorized<Organization, Admin>, _: InOrganization) -> Result<Output> {
    Ok(Output { template: template::of(&organization), placeholders: &template::PLACEHOLDERS })
}
