use std::collections::{HashSet, VecDeque};

use postern_store::{Collection, Derivation, Document, Item, Link, Upload};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "provenance.get",
    summary: "Trace what something was derived from, or what was derived from it",
    tier: Read,
    scope: "provenance:read",
    handler: handle,
}

const MOST_EDGES: usize = 1000;

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Root {
    ShareLink,
    Item,
    Collection,
    Document,
    Upload,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Direction {
    Up,
    Down,
    Both,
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

#[derive(Clone, Serialize, JsonSchema)]
struct Node {
    entity_type: String,
    entity_id: String,
    depth: i64,
}

/// `dst` was derived from `src`.
#[derive(Serialize, JsonSchema)]
struct Edge {
    depth: i64,
    src_type: String,
    src_id: String,
    dst_type: String,
    dst_id: String,
    relation: &'static str,
    /// The request id of the call that made `dst`.
    invocation_id: String,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    root: Node,
    direction: Direction,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    /// The walk stopped at 1,000 edges.
    truncated: bool,
}

async fn root<T: access::Owned>(call: &mut Call, id: &str) -> Result<Node> {
    access::read::<T>(call, id).await?;
    Ok(Node { entity_type: T::KIND.into(), entity_id: id.into(), depth: 0 })
}

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let (app, id, direction) = (call.host(), &input.entity_id, input.direction.unwrap_or(Direction::Up));
    let root = match input.entity_type {
        Root::ShareLink => root::<Link>(call, id).await,
        Root::Item => root::<Item>(call, id).await,
        Root::Collection => root::<Collection>(call, id).await,
        Root::Document => root::<Document>(call, id).await,
        Root::Upload => root::<Upload>(call, id).await,
    }?;
    // Nothing is derived across projects, so whoever may see the root may see the rest.
    let ways = [Direction::Up, Direction::Down].into_iter().filter(|way| [*way, Direction::Both].contains(&direction));
    let mut ahead: VecDeque<_> = ways.map(|way| (root.clone(), way)).collect();
    let (mut nodes, mut edges, mut seen) = (vec![root.clone()], Vec::new(), HashSet::from([root.entity_id.clone()]));
    while let Some((from, way)) = ahead.pop_front() {
        let (room, depth) = ((MOST_EDGES - edges.len()) as i64, from.depth + 1);
        if room == 0 || depth > input.max_depth.map_or(20, |most| most.0) {
            break;
        }
        let derivations = match way {
            Direction::Up => app.store.sources_of(&from.entity_id, room).await?,
            _ => app.store.derived_from(&from.entity_id, room).await?,
        };
        for Derivation { entity_type, entity_id, source_type, source_id, request_id, .. } in derivations {
            let (kind, id) = if way == Direction::Up { (&source_type, &source_id) } else { (&entity_type, &entity_id) };
            if seen.insert(id.clone()) {
                let node = Node { entity_type: kind.clone(), entity_id: id.clone(), depth };
                nodes.push(node.clone());
                ahead.push_back((node, way));
            }
            edges.push(Edge {
                depth,
                src_type: source_type,
                src_id: source_id,
                dst_type: entity_type,
                dst_id: entity_id,
                relation: "derived_from",
                invocation_id: request_id,
            });
        }
    }
    Ok(Output { root, direction, nodes, truncated: edges.len() == MOST_EDGES, edges })
}
