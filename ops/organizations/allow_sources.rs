use postern_store::{Blobs, Json};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "organizations.allow_sources",
    summary: "Set the bucket prefixes that an organization may register files from (service role)",
    tier: Compute,
    scope: "organizations:write",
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

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let seat = access::organization(call, Some(&input.organization_id), Role::Admin).await?;
    access::service_role(call)?;
    if let Some(place) = input.prefixes.iter().position(|prefix| !Blobs::is_under(prefix, prefix)) {
        return Err(Problem::invalid(&format!("prefixes.{place}"), "Must be a URL such as s3://bucket/folder"));
    }
    let prefixes: Vec<String> = input.prefixes.into_iter().map(String::from).collect();
    seat.change_organization(call, |it| it.source_prefixes = Json(prefixes.clone())).await?;
    Ok(Output { organization_id: seat.organization_id, prefixes })
}
