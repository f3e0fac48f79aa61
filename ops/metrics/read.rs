use postern_store::PrincipalKind;

use crate::engine::runtime::metrics;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "metrics.read",
    summary: "This instance's metrics, for the service role and the first organization's admins and keys",
    tier: Read,
    scope: "metrics:read",
    handler: handle,
    unlisted: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {}

async fn handle(call: &mut Call, _: Input) -> Result<String> {
    let (app, caller) = (call.host(), call.principal()?.clone());
    // They cover every organization, so they are for the one that runs the service.
    if caller.organization_id != app.installation.organization_id {
        access::service_role(call)?;
    }
    let least = if caller.kind == PrincipalKind::ApiKey { Role::Viewer } else { Role::Admin };
    access::organization(call, None, least).await?;
    Ok(metrics::render(&app).await)
}
