use postern_engine::catalog::CountedCollection;
use postern_engine::prelude::*;

use super::CollectionRef;

operation! {
    host: Postern,
    id: "collections.get",
    summary: "Show a collection",
    tier: Read,
    scope: "collections:read",
    access: |input| input.needs(Viewer),
    handler: handle,
}

async fn handle(
    _: &mut Call,
    collection: Authorized<Collection, Viewer>,
    _: CollectionRef,
) -> Result<CountedCollection> {
    collection.counted().await
}
