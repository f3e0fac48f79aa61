use postern_engine::prelude::*;

use super::Month;

operation! {
    host: Postern,
    id: "usage.current",
    summary: "Show an organization's usage in this calendar month (UTC)",
    tier: Read,
    scope: "usage:read",
    access: |input| Viewer::in_organization(Some(&input.organization_id)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    organization_id: Id,
    /// How many links to list. 1,000 unless given.
    limit: Option<Int<1, 100_000>>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    organization_id: String,
    #[serde(flatten)]
    month: Month,
    /// The links in the caller's projects that were used, heaviest first.
    links: Vec<LinkUsage>,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, Viewer>, input: Input) -> Result<Output> {
    let month = Month::latest(&organization, call.host().now(), 1).await?.remove(0);
    let links = organization.link_usage(&month.month, input.limit.map_or(1000, |limit| limit.0)).await?;
    Ok(Output { organization_id: organization.id.clone(), month, links })
}
