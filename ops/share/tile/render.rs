use postern_kernel::Raw;

use crate::engine::access::redemption::{Entry, Purpose, Redeemed};
use crate::engine::content::imagery::{self, TileRequest};
use crate::engine::content::profiles::LookKey;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.tile.render",
    summary: "Render a map tile of a shared image",
    tier: Read,
    scope: "shares:read",
    handler: handle,
    public: |input| input.entry.claim(Purpose::Tiles),
    meters: &["tiles"],
    media_types: imagery::TILE_MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    entry: Entry,
    #[serde(flatten)]
    tile: TileRequest,
}

async fn handle(call: &mut Call, input: Input) -> Result<Raw> {
    let (tile, format) = (input.tile.tile()?, input.tile.format().encoding(None));
    let key = LookKey::of_link(&Redeemed::of(call)?, input.tile.profile)?;
    imagery::tile(call, key, tile, format).await
}
