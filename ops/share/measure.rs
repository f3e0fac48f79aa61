use postern_engine::imagery::{Geometry, Measurement};
use postern_engine::links::{ForBrowsing, LinkCredentials, Redeemed};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.measure",
    summary: "Measure a line's length and heights, or an outline's area and volume. Billed as a tile",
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
    /// The id of a layer of one band, for heights and volumes. A link to an item needs none.
    layer: Option<Short>,
    /// A GeoJSON LineString or Polygon. Its edges are geodesics.
    geometry: Geometry,
    /// The level of `cut_m3` and `fill_m3`, in the layer's unit: the mean height of the outline unless given.
    #[schemars(range(min = -1e12, max = 1e12))]
    base: Option<f64>,
}

async fn handle(call: &mut Call, link: Redeemed<ForBrowsing>, input: Input) -> Result<Measurement> {
    link.measure(call, input.layer.as_deref().filter(|id| !id.is_empty()), input.geometry, input.base).await
}
