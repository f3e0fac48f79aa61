use crate::engine::access::grants::Grant;
use crate::engine::access::redemption::{Entry, Purpose, Redeemed};
use crate::engine::content::imagery;
use crate::engine::content::profiles::LookKey;
use crate::engine::content::tilejson::TileJson;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.tilejson",
    summary: "Describe a shared image as a map layer",
    tier: Read,
    scope: "shares:read",
    handler: handle,
    public: |input| input.entry.claim(Purpose::Look),
    meters: &["views"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    entry: Entry,
    /// A profile's id or name, or a built-in name.
    profile: Option<Short>,
}

async fn handle(call: &mut Call, input: Input) -> Result<TileJson> {
    let (app, redeemed) = (call.host(), Redeemed::of(call)?);
    let look = imagery::look(&app, LookKey::of_link(&redeemed, input.profile)?).await?;
    // The tile URL is a whole visit, which must not be free where visits are limited.
    if redeemed.link().max_views.is_some() {
        redeemed.count_view(call).await?;
    }
    let grant = Grant { tiles_only: true, ..redeemed.grant(app.now()) };
    Ok(TileJson::new(&look, &app.url(&format!("/s/_tiles/{}", grant.seal(&app.sealer))), None, grant.expires_at))
}
