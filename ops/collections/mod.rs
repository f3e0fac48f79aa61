mod create;
mod delete;
mod get;
mod list;
mod purge;
mod update;

use postern_engine::access::OnRecord;
use postern_engine::prelude::*;

#[derive(Deserialize, JsonSchema)]
struct Appearance {
    /// Those who open a link to the collection see it.
    description: Option<Prose>,
    /// Only stored.
    color: Option<Short>,
    /// Only stored.
    show_on_map: Option<bool>,
    /// Its place in `collections.list`.
    layer_order: Option<Rank>,
}

impl Appearance {
    fn apply(self, collection: &mut Collection) {
        set(&mut collection.description, self.description.map(|text| Some(text.0)));
        set(&mut collection.color, self.color.map(|text| Some(text.0)));
        set(&mut collection.show_on_map, self.show_on_map);
        set(&mut collection.layer_order, self.layer_order.map(|rank| rank.0));
    }
}

// Names a collection as the Geopera clients do.
#[derive(Deserialize, JsonSchema)]
struct CollectionRef {
    collection_id: Id,
    /// If given, the collection must be in this project.
    project_id: Option<Id>,
}

impl CollectionRef {
    fn needs<R: Level>(&self, _: R) -> OnRecord<Collection, R> {
        R::of(&self.collection_id).in_project(self.project_id.as_deref())
    }
}
