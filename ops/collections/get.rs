use crate::engine::content::items::{CollectionRef, CountedCollection};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "collections.get",
    summary: "Show a collection",
    tier: Read,
    scope: "collections:read",
    handler: handle,
}

async fn handle(call: &mut Call, input: CollectionRef) -> Result<CountedCollection> {
    let collection = input.open(call, Role::Viewer).await?;
    CountedCollection::of(&call.host(), collection).await
}
