use postern_engine::prelude::*;

use super::MonthlyBudget;

operation! {
    host: Postern,
    id: "usage.budget.get",
    summary: "Show the caps on an organization's month, and what is spent (admins)",
    tier: Read,
    scope: "usage:read",
    access: |input| Admin::in_organization(Some(&input.organization_id)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    organization_id: Id,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, Admin>, _: Input) -> Result<MonthlyBudget> {
    MonthlyBudget::of(&organization, organization.monthly_budget.clone().unwrap_or_default().0, call.host().now()).await
}
