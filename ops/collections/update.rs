use postern_store::Collection;

use super::Appearance;
use crate::engine::content::items::{CollectionRef, CountedCollection};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "collections.update",
    summary: "Rename or describe a collection. Its links keep working",
    tier: Compute,
    scope: "collections:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    collection: CollectionRef,
    name: Option<Name>,
    #[serde(flatten)]
    appearance: Appearance,
}

async fn handle(call: &mut Call, input: Input) -> Result<CountedCollection> {
    let (app, id) = (call.host(), input.collection.open(call, Role::Editor).await?.id);
    let mut collection: Collection = access::lock(call, &id).await?;
    set(&mut collection.name, input.name.map(String::from));
    input.appearance.apply(&mut collection);
    collection.updated_at = app.now();
    call.transaction().await?.save(&collection).await?;
    CountedCollection::of(&app, collection).await
}
