use postern_engine::catalog::{OnTarget, Target};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "library.thumbnail",
    summary: "Get a small picture of a collection or an item. Billed as a tile",
    tier: Read,
    scope: "items:read",
    access: |input: &OnTarget| input.clone(),
    handler: handle,
    meters: &["tiles"],
    media_types: &["image/webp", "image/jpeg"],
}

async fn handle(call: &mut Call, target: Authorized<Target, Viewer>, _: OnTarget) -> Result<Raw> {
    target.thumbnail(call).await
}
