use postern_engine::monitoring::{Monitoring, Operator};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "metrics.read",
    summary: "This instance's metrics, for the service role, the first organization's admins, and their keys",
    tier: Read,
    scope: "metrics:read",
    access: |_| Operator,
    handler: handle,
    unlisted: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {}

async fn handle(_: &mut Call, monitoring: Monitoring, _: Input) -> Result<String> {
    Ok(monitoring.metrics().await)
}
