//! What was made from what.

use std::collections::{HashSet, VecDeque};

use postern_kernel::{Artifact, Entity, Guard, Problem, Result};
use postern_store::{Collection, Derivation, Document, Item, Link, Timestamp, Tx, Upload};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::access::{Authorized, Level, Owned, Viewer};
use crate::state::{Call, Postern};

const MOST_EDGES: usize = 1000;

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Root {
    ShareLink,
    Item,
    Collection,
    Document,
    Upload,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    Up,
    Down,
    Both,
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
pub struct Trace {
    root: Node,
    direction: Direction,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    /// The walk stopped at 1,000 edges.
    truncated: bool,
}

/// The record of this kind and id, for a viewer of its project.
pub struct OnEntity(pub Root, pub String);

impl Guard<Postern> for OnEntity {
    type Permit = Authorized<Entity, Viewer>;
    type Proof = Self::Permit;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        async fn view<T: Owned>(call: &mut Call, id: &str) -> Result<Authorized<Entity, Viewer>> {
            let permit = Viewer::of::<T>(id).authorize(call).await?;
            Ok(permit.map(|_| Entity::new(T::KIND, id)))
        }
        match self.0 {
            Root::ShareLink => view::<Link>(call, &self.1).await,
            Root::Item => view::<Item>(call, &self.1).await,
            Root::Collection => view::<Collection>(call, &self.1).await,
            Root::Document => view::<Document>(call, &self.1).await,
            Root::Upload => view::<Upload>(call, &self.1).await,
        }
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        Ok(permit)
    }
}

impl Authorized<Entity, Viewer> {
    /// Nothing is derived across projects, so whoever may see the root may see the rest.
    pub async fn trace(&self, direction: Direction, max_depth: i64) -> Result<Trace> {
        let root = Node { entity_type: self.kind.into(), entity_id: self.id.clone(), depth: 0 };
        let ways =
            [Direction::Up, Direction::Down].into_iter().filter(|way| [*way, Direction::Both].contains(&direction));
        let mut ahead: VecDeque<_> = ways.map(|way| (root.clone(), way)).collect();
        let (mut nodes, mut edges, mut seen) = (vec![root.clone()], Vec::new(), HashSet::from([self.id.clone()]));
        while let Some((from, way)) = ahead.pop_front() {
            let (room, depth) = ((MOST_EDGES - edges.len()) as i64, from.depth + 1);
            if room == 0 || depth > max_depth {
                break;
            }
            let derivations = match way {
                Direction::Up => self.app.store.sources_of(&from.entity_id, room).await?,
                _ => self.app.store.derived_from(&from.entity_id, room).await?,
            };
            for Derivation { entity_type, entity_id, source_type, source_id, request_id, .. } in derivations {
                let (kind, id) =
                    if way == Direction::Up { (&source_type, &source_id) } else { (&entity_type, &entity_id) };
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
        Ok(Trace { root, direction, nodes, truncated: edges.len() == MOST_EDGES, edges })
    }
}

pub(crate) async fn record(tx: &mut Tx, artifacts: &[Artifact], request_id: &str, now: Timestamp) -> Result<()> {
    let mut derivations = Vec::new();
    for Artifact { entity, derived_from } in artifacts {
        if derived_from.is_empty() {
            return Err(Problem::internal("an artifact was recorded without a source"));
        }
        derivations.extend(derived_from.iter().map(|source| Derivation {
            entity_type: entity.kind.into(),
            entity_id: entity.id.clone(),
            source_type: source.kind.into(),
            source_id: source.id.clone(),
            request_id: request_id.into(),
            created_at: now,
        }));
    }
    Ok(tx.insert_all_if_new(&derivations).await?)
}
