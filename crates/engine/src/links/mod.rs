//! Making and managing links, and what they give to those who open them.

mod browse;
mod download;
mod export;
mod manage;
mod policy;
mod redemption;
mod search;
mod target;
mod terms;
mod view;

use postern_kernel::{Problem, Result};
use postern_store::{Link, LinkStatus, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

pub(crate) use self::export::live_target;
pub use self::export::{ClearedContent, ClearedLink, ClearedTarget, ExportContent, ExportLink, ExportTarget, Reissued};
pub use self::redemption::{
    ForBrowsing, ForDownload, ForLayers, ForTiles, ForView, LinkCredentials, Purpose, Redeem, Redeemed,
};
pub use self::search::{OnLinks, VisibleLinks};
pub use self::terms::{Most, NewLink, Terms, check_future};
pub use self::view::{SharedView, VisitGrant};

/// A link as its sharers see it. It holds no token.
#[derive(Serialize, JsonSchema)]
pub struct LinkRecord {
    #[serde(flatten)]
    pub link: Link,
    status: LinkStatus,
    has_password: bool,
    /// Null without `max_views`.
    remaining_views: Option<i64>,
    /// Null without `max_downloads`.
    remaining_downloads: Option<i64>,
}

impl LinkRecord {
    pub fn new(link: Link, now: Timestamp) -> Self {
        Self {
            status: link.status(now),
            has_password: link.password_hash.is_some(),
            remaining_views: link.remaining_views(),
            remaining_downloads: link.remaining_downloads(),
            link,
        }
    }
}

/// To a change, a revoked link is as good as gone.
pub(crate) fn unrevoked(link: Link) -> Result<Link> {
    match link.revoked_at {
        Some(_) => Err(Problem::new(404, "not_found", "The link is revoked, and that cannot be undone")),
        None => Ok(link),
    }
}
