use postern_engine::prelude::*;

use super::Month;

operation! {
    host: Postern,
    id: "usage.history",
    summary: "Show an organization's usage month by month",
    tier: Read,
    scope: "usage:read",
    access: |input| Viewer::in_organization(Some(&input.organization_id)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    organization_id: Id,
    /// 3 unless given.
    months: Option<Int<1, 120>>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    organization_id: String,
    /// This month first.
    months: Vec<Month>,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, Viewer>, input: Input) -> Result<Output> {
    let months = Month::latest(&organization, call.host().now(), input.months.map_or(3, |months| months.0)).await?;
    Ok(Output { organization_id: organization.id.clone(), months })
}
