use postern_store::Collection;

use crate::engine::content::items::CollectionRef;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "collections.delete",
    summary: "Delete a collection. Its links stop working; its items stay in the project",
    tier: Destructive,
    scope: "collections:write",
    handler: handle,
}

async fn handle(call: &mut Call, input: CollectionRef) -> Result<Done> {
    let (now, id) = (call.host().now(), input.open(call, Role::Editor).await?.id);
    let collection = Collection { deleted_at: Some(now), updated_at: now, ..access::lock(call, &id).await? };
    let tx = call.transaction().await?;
    tx.save(&collection).await?;
    tx.empty_collection(&id).await?;
    Ok(Done::with(id))
}
