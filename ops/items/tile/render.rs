use postern_engine::imagery::{StyleChoice, TILE_MEDIA_TYPES, TileRequest};
use postern_engine::prelude::*;
use postern_raster::StyleConfig;

operation! {
    host: Postern,
    id: "items.tile.render",
    summary: "Render a map tile of an item, in a profile or in a style given here",
    tier: Read,
    scope: "items:read",
    access: |input| Viewer::of(&input.item_id),
    handler: handle,
    meters: &["tiles"],
    media_types: TILE_MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    #[serde(flatten)]
    tile: TileRequest,
    /// Draw only the assets with this key, name or id.
    asset_key: Option<Short>,
    /// In place of a profile: band numbers, as in `3,2,1`.
    bands: Option<Short>,
    /// In place of a profile: a band expression.
    expression: Option<Prose>,
    /// In place of a profile: `low,high`, once for all bands or for each in turn.
    rescale: Option<Short>,
    /// In place of a profile: a colormap's name.
    colormap: Option<Short>,
}

async fn handle(call: &mut Call, item: Authorized<Item, Viewer>, input: Input) -> Result<Raw> {
    let (tile, unsaved) = (input.tile.tile()?, input.unsaved_style()?);
    let format = input.tile.format();
    let mut style = StyleChoice::new(input.tile.profile, input.asset_key);
    style.unsaved = unsaved;
    item.tile(call, style, tile, format).await
}

fn numbers<T: std::str::FromStr>(field: &str, list: Option<&Short>) -> Result<Option<Vec<T>>> {
    let parse = |list: &Short| list.split([',', ';']).map(|number| number.trim().parse()).collect();
    list.map(parse).transpose().map_err(|_: T::Err| Problem::invalid(field, "Must be numbers with commas between them"))
}

impl Input {
    fn unsaved_style(&self) -> Result<Option<(ProfileKind, String)>> {
        let (bands, limits) =
            (numbers::<u16>("bands", self.bands.as_ref())?, numbers::<f64>("rescale", self.rescale.as_ref())?);
        if limits.as_ref().is_some_and(|limits| limits.len() % 2 == 1 || !limits.iter().all(|it| it.is_finite())) {
            return Err(Problem::invalid("rescale", "Must be pairs of a low and a high value"));
        }
        let kind = match &bands {
            _ if self.expression.is_some() => ProfileKind::Expression,
            Some(bands) if bands.len() == 1 => ProfileKind::Singleband,
            None if self.colormap.is_some() => ProfileKind::Singleband,
            _ => ProfileKind::Multiband,
        };
        let config = StyleConfig {
            bands,
            rescale: limits.map(|limits| limits.as_chunks().0.to_vec()),
            colormap: self.colormap.as_deref().map(Into::into),
            expression: self.expression.clone().map(String::from),
            ..StyleConfig::default()
        };
        if config == StyleConfig::default() {
            return Ok(None);
        }
        if self.tile.profile.is_some() {
            return Err(Problem::invalid("profile", "Give this or bands, expression, rescale and colormap, not both"));
        }
        Ok(Some((kind, serde_json::to_string(&config).map_err(Problem::internal)?)))
    }
}
