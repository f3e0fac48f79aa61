use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "usage.links",
    summary: "Show each link's usage in one calendar month (UTC), with its budget, heaviest first",
    tier: Read,
    scope: "usage:read",
    access: |input| Viewer::in_organization(Some(&input.organization_id)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    organization_id: Id,
    /// As in `2030-01`.
    #[schemars(regex(pattern = "^[0-9]{4}-(0[1-9]|1[0-2])$"))]
    month: String,
    /// 1,000 unless given.
    limit: Option<Int<1, 100_000>>,
}

#[derive(Serialize, JsonSchema)]
struct Row {
    #[serde(flatten)]
    usage: LinkUsage,
    /// For the link's whole life.
    budget: Option<Quantities>,
    /// By unit, in all the link's life. Null without a budget.
    spent: Option<Quantities>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    /// Of the caller's projects.
    links: Vec<Row>,
}

async fn handle(_: &mut Call, organization: Authorized<Organization, Viewer>, input: Input) -> Result<Output> {
    let mut links = Vec::new();
    for usage in organization.link_usage(&input.month, input.limit.map_or(1000, |limit| limit.0)).await? {
        let budget = usage.budget.clone().map(|caps| caps.0);
        links.push(Row { budget, spent: organization.spent_by(&usage).await?, usage });
    }
    Ok(Output { links })
}
