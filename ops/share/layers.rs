use postern_engine::imagery::LayerList;
use postern_engine::links::{ForLayers, LinkCredentials, Redeemed};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.layers",
    summary: "List the map layers of a shared item or folder. Counts no view",
    tier: Read,
    scope: "shares:read",
    access: |input| input.redeem(ForLayers),
    handler: handle,
    answers_over_budget: true,
}

async fn handle(call: &mut Call, link: Redeemed<ForLayers>, _: LinkCredentials) -> Result<LayerList> {
    link.layers(call).await
}
