use postern_engine::imagery::PointValues;
use postern_engine::links::{ForBrowsing, LinkCredentials, Redeemed};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.point",
    summary: "Read the values of a shared image at one place. Billed as a tile",
    tier: Read,
    scope: "shares:read",
    access: |input| input.credentials.redeem(ForBrowsing),
    handler: handle,
    meters: &["tiles"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    credentials: LinkCredentials,
    /// An id from `share.layers`. Required unless the link is to an item.
    layer: Option<Short>,
    #[schemars(range(min = -360, max = 360))]
    lon: f64,
    #[schemars(range(min = -90, max = 90))]
    lat: f64,
}

async fn handle(call: &mut Call, link: Redeemed<ForBrowsing>, input: Input) -> Result<PointValues> {
    link.values_at(call, input.layer.as_deref().filter(|id| !id.is_empty()), [input.lon, input.lat]).await
}
