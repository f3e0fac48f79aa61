mod asset;
mod create;
mod delete;
mod get;
mod list;
mod list_assets;
mod purge;
mod tile;
mod update;

use postern_engine::prelude::*;

// What `items.create` and `items.update` both take.
#[derive(Deserialize, JsonSchema)]
struct Description {
    /// A collection of the item's project.
    collection_id: Option<Id>,
    description: Option<Prose>,
    /// A GeoJSON geometry.
    geometry: Option<JsonObject>,
    /// West, south, east and north, in degrees.
    #[schemars(length(min = 4, max = 6))]
    bbox: Option<Vec<f64>>,
    /// When the image was taken.
    datetime: Option<Timestamp>,
    #[schemars(range(min = 0, max = 100))]
    cloud_cover: Option<f64>,
    /// The size of a pixel on the ground, in metres.
    #[schemars(range(min = 0))]
    gsd: Option<f64>,
    /// Anything else. Those who open a link to the item see it.
    properties: Option<JsonObject>,
}

impl Description {
    /// All but the collection.
    fn apply(self, item: &mut Item) -> Result<()> {
        if self.bbox.as_ref().is_some_and(|bbox| bbox.len() == 5) {
            return Err(Problem::invalid("bbox", "Must have 4 numbers, or 6 with heights"));
        }
        set(&mut item.description, self.description.map(|text| Some(text.0)));
        set(&mut item.geometry, self.geometry.map(Some));
        set(&mut item.bbox, self.bbox.map(|bbox| Some(Json(bbox))));
        set(&mut item.datetime, self.datetime.map(Some));
        set(&mut item.cloud_cover, self.cloud_cover.map(Some));
        set(&mut item.gsd, self.gsd.map(Some));
        set(&mut item.properties, self.properties);
        Ok(())
    }
}
