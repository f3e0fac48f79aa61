use postern_kernel::Raw;

use crate::engine::content::imagery::{self, TileRequest};
use crate::engine::content::profiles::LookKey;
use crate::engine::{Claim, Pass};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.tile.fetch",
    summary: "Render a tile for the URL that items.tile.tilejson gave",
    tier: Read,
    scope: "items:read",
    handler: handle,
    public: |input| Claim::MemberTileGrant(input.grant.clone()),
    meters: &["tiles"],
    media_types: imagery::TILE_MEDIA_TYPES,
    unlisted: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    grant: Secret,
    #[serde(flatten)]
    tile: TileRequest,
    asset_key: Option<Short>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Raw> {
    let Pass::Item(item) = call.pass()? else { return Err(Problem::internal("the operation did not claim an item")) };
    let (tile, format) = (input.tile.tile()?, input.tile.format().encoding(None));
    let mut key = LookKey::of_item(item, input.tile.profile);
    key.asset_key = input.asset_key.map(String::from);
    imagery::tile(call, key, tile, format).await
}
