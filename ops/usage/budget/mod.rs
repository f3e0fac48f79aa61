mod get;
mod set;

use postern_engine::prelude::*;

#[derive(Serialize, JsonSchema)]
struct MonthlyBudget {
    organization_id: String,
    /// By unit. One that is not named has no cap.
    monthly: Quantities,
    /// This one in UTC, as in `2030-01`.
    month: String,
    /// In this month, by unit.
    spent: Quantities,
}

impl MonthlyBudget {
    async fn of(organization: &Authorized<Organization, Admin>, monthly: Quantities, now: Timestamp) -> Result<Self> {
        let month = now.month();
        Ok(Self {
            organization_id: organization.id.clone(),
            monthly,
            spent: organization.spent_in(&month).await?,
            month,
        })
    }
}
