use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "organizations.allow_sources",
    summary: "Set the bucket prefixes that an organization may register files from (service role)",
    tier: Compute,
    scope: "organizations:write",
    access: |input| ServiceRole::in_organization(Some(&input.organization_id)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    organization_id: Id,
    /// URLs such as `s3://bucket/folder`, matched by whole segments. They replace the earlier list.
    #[schemars(length(max = 100))]
    prefixes: Vec<Name>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    organization_id: String,
    prefixes: Vec<String>,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, ServiceRole>, input: Input) -> Result<Output> {
    let prefixes: Vec<String> = input.prefixes.into_iter().map(String::from).collect();
    organization.allow_sources(call, prefixes.clone()).await?;
    Ok(Output { organization_id: organization.id.clone(), prefixes })
}
