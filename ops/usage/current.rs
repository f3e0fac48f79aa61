use postern_store::LinkUsage;

use super::Month;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "usage.current",
    summary: "Show an organization's usage in this calendar month (UTC)",
    tier: Read,
    scope: "usage:read",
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

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let (app, seat) = (call.host(), access::organization(call, Some(&input.organization_id), Role::Viewer).await?);
    let month = Month::latest(&app, &seat.organization_id, 1).await?.remove(0);
    let limit = input.limit.map_or(1000, |limit| limit.0);
    let links = app.store.link_usage(&seat.organization_id, &month.month, seat.member_id.as_deref(), limit).await?;
    Ok(Output { organization_id: seat.organization_id, month, links })
}
