use postern_engine::links::{ForBrowsing, LinkCredentials, Redeemed};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.features",
    summary: "Get a shared vector layer as GeoJSON in WGS 84. Billed as a tile",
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
    /// The id of a `vector` layer from `share.layers`.
    layer: Short,
}

#[derive(Serialize, JsonSchema)]
#[serde(transparent)]
struct Output(#[schemars(with = "FeatureCollection")] JsonText);

#[derive(JsonSchema)]
#[expect(dead_code, reason = "it only describes the stored text")]
struct FeatureCollection {
    /// `FeatureCollection`.
    r#type: String,
    /// Each has a `geometry` and `properties`.
    features: Vec<JsonObject>,
}

async fn handle(call: &mut Call, link: Redeemed<ForBrowsing>, input: Input) -> Result<Output> {
    link.features(call, &input.layer).await.map(Output)
}
