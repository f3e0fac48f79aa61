use postern_engine::imagery::LayerSummary;
use postern_engine::links::{ForBrowsing, LinkCredentials, Redeemed};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.layers",
    summary: "List the map layers of a shared item or folder. Counts no view",
    tier: Read,
    scope: "shares:read",
    access: |input| input.redeem(ForBrowsing),
    handler: handle,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    /// Pictures come first.
    layers: Vec<LayerSummary>,
}

async fn handle(call: &mut Call, link: Redeemed<ForBrowsing>, _: LinkCredentials) -> Result<Output> {
    Ok(Output { layers: link.layers(call).await? })
}
