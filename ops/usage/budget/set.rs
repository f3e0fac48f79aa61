use std::collections::BTreeMap;

use postern_engine::prelude::*;

use super::MonthlyBudget;

operation! {
    host: Postern,
    id: "usage.budget.set",
    summary: "Cap what an organization may spend in a calendar month (admins)",
    tier: Compute,
    scope: "usage:write",
    access: |input| Admin::in_organization(Some(&input.organization_id)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    organization_id: Id,
    /// By unit, such as `tiles` or `bytes_out`. It replaces all caps, so a unit that is absent or null has none.
    monthly: BTreeMap<String, Option<Int<0, 1_000_000_000_000_000>>>,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, Admin>, input: Input) -> Result<MonthlyBudget> {
    let caps = input.monthly.into_iter().filter_map(|(unit, cap)| Some((unit, cap?.0))).collect();
    // Before the call's first write, since it has usage written.
    let budget = MonthlyBudget::of(&organization, caps, call.host().now()).await?;
    organization.set_monthly_budget(call, budget.monthly.clone()).await?;
    Ok(budget)
}
