use postern_engine::prelude::*;
use postern_engine::provenance::{Direction, OnEntity, Root, Trace};

operation! {
    host: Postern,
    id: "provenance.get",
    summary: "Trace what something was derived from, or what was derived from it",
    tier: Read,
    scope: "provenance:read",
    access: |input| OnEntity(input.entity_type, input.entity_id.0.clone()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    entity_type: Root,
    entity_id: Id,
    /// `up`, the default, leads to sources; `down` to what was made from it.
    direction: Option<Direction>,
    /// 20 unless given.
    max_depth: Option<Int<0, 1000>>,
}

async fn handle(_: &mut Call, root: Authorized<Entity, Viewer>, input: Input) -> Result<Trace> {
    root.trace(input.direction.unwrap_or(Direction::Up), input.max_depth.map_or(20, |most| most.0)).await
}
