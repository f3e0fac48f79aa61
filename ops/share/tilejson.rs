use postern_engine::imagery::{StyleChoice, TileJson};
use postern_engine::links::{ForView, LinkCredentials, Redeemed};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.tilejson",
    summary: "Describe a shared image as a map layer",
    tier: Read,
    scope: "shares:read",
    access: |input| input.credentials.redeem(ForView),
    handler: handle,
    meters: &["views"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    credentials: LinkCredentials,
    /// A profile's id or name, or a built-in name.
    profile: Option<Short>,
    /// An id from `share.layers`. Required unless the link is to an item.
    layer: Option<Short>,
    /// Makes the URLs last as long as the link. It is ignored under a grant, and on a link with `max_views` or
    /// `grant_ttl_seconds`.
    lasting: Option<bool>,
}

async fn handle(call: &mut Call, link: Redeemed<ForView>, input: Input) -> Result<TileJson> {
    link.tilejson(call, StyleChoice::of_layer(input.profile, input.layer), input.lasting == Some(true)).await
}
