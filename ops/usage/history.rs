use super::Month;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "usage.history",
    summary: "Show an organization's usage month by month",
    tier: Read,
    scope: "usage:read",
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

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let seat = access::organization(call, Some(&input.organization_id), Role::Viewer).await?;
    let months = Month::latest(&call.host(), &seat.organization_id, input.months.map_or(3, |months| months.0)).await?;
    Ok(Output { organization_id: seat.organization_id, months })
}
