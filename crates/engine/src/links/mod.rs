//! Making and managing links, and what they give to those who open them.

mod browse;
mod budget;
mod download;
mod export;
mod history;
mod manage;
mod narrowing;
mod policy;
mod record;
mod redemption;
mod search;
mod target;
mod terms;
mod view;

use postern_kernel::{Problem, Result};
use postern_store::Link;

pub use self::budget::LinkBudget;
pub(crate) use self::export::live_target;
pub use self::export::{ClearedContent, ClearedLink, ClearedTarget, ExportContent, ExportLink, ExportTarget, Reissued};
pub use self::policy::raise;
pub use self::record::LinkRecord;
pub use self::redemption::{
    ForBrowsing, ForDownload, ForLayers, ForTiles, ForView, LinkCredentials, Purpose, Redeem, Redeemed,
};
pub use self::search::{OnLinks, VisibleLinks};
pub use self::terms::{Most, NewLink, Terms, check_future, distinct_kinds};
pub use self::view::{SharedView, VisitGrant};

/// To a change, a revoked link is as good as gone.
pub(crate) fn unrevoked(link: Link) -> Result<Link> {
    match link.revoked_at {
        Some(_) => Err(Problem::new(404, "not_found", "The link is revoked, and that cannot be undone")),
        None => Ok(link),
    }
}
