use postern_engine::catalog::CountedCollection;
use postern_engine::prelude::*;

use super::{Appearance, CollectionRef};

operation! {
    host: Postern,
    id: "collections.update",
    summary: "Rename or describe a collection. Its links keep working",
    tier: Compute,
    scope: "collections:write",
    access: |input| input.collection.needs(Editor),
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

async fn handle(
    call: &mut Call,
    collection: Authorized<Collection, Editor>,
    input: Input,
) -> Result<CountedCollection> {
    let change = |collection: &mut Collection| {
        set(&mut collection.name, input.name.map(String::from));
        input.appearance.apply(collection);
    };
    collection.change(call, change).await
}
