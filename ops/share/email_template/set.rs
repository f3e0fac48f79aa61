use postern_engine::mail::template;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.email_template.set",
    summary: "Set the text of the organization's mail (admins). With neither field, the built-in text returns",
    tier: Compute,
    scope: "shares:manage",
    access: |input| Admin::in_organization(input.organization.id()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    subject: Option<Text<1, 256>>,
    /// Plain text that holds `{url}`. `share.email_template.get` lists the other placeholders.
    body: Option<Text<1, 10_000>>,
    #[serde(flatten)]
    organization: InOrganization,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, Admin>, input: Input) -> Result<MailTemplate> {
    let changed = organization.change(call, |organization| {
        let (given, mut text) = (input.subject.is_some() || input.body.is_some(), template::of(organization));
        set(&mut text.subject, input.subject.map(String::from));
        set(&mut text.body, input.body.map(String::from));
        organization.mail_template = given.then_some(Json(text));
    });
    let text = template::of(&changed.await?);
    template::check(&text)?;
    Ok(text)
}
