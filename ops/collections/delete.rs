use postern_engine::prelude::*;

use super::CollectionRef;

operation! {
    host: Postern,
    id: "collections.delete",
    summary: "Delete a collection. Its links stop working; its items stay in the project",
    tier: Destructive,
    scope: "collections:write",
    access: |input| input.needs(Editor),
    handler: handle,
}

async fn handle(call: &mut Call, collection: Authorized<Collection, Editor>, _: CollectionRef) -> Result<Done> {
    collection.delete(call).await?;
    Ok(Done::with(&collection.id))
}
