use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "event_subscriptions.list",
    summary: "List the organization's subscriptions (admins)",
    tier: Read,
    scope: "event_subscriptions:read",
    access: |input| Admin::in_organization(input.organization.id()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    event_type: Option<EventType>,
    active: Option<bool>,
    #[serde(flatten)]
    organization: InOrganization,
}

async fn handle(
    _: &mut Call,
    organization: Authorized<Organization, Admin>,
    input: Input,
) -> Result<List<Subscription>> {
    let fits = |it: &Subscription| {
        input.event_type.is_none_or(|kind| kind == it.event_type)
            && input.active.is_none_or(|active| active == it.active)
    };
    Ok(organization.subscriptions().await?.into_iter().filter(fits).collect())
}
