//! Making and managing links, and what they give to those who open them.

mod browse;
mod budget;
mod download;
mod export;
mod history;
mod manage;
mod narrowing;
mod policy;
mod redemption;
mod search;
mod target;
mod terms;
mod view;

use postern_kernel::{Problem, Result};
use postern_store::{Link, LinkStatus, Principal, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

pub use self::budget::LinkBudget;
pub(crate) use self::export::live_target;
pub use self::export::{ClearedContent, ClearedLink, ClearedTarget, ExportContent, ExportLink, ExportTarget, Reissued};
pub use self::policy::raise;
pub use self::redemption::{
    ForBrowsing, ForDownload, ForLayers, ForTiles, ForView, LinkCredentials, Purpose, Redeem, Redeemed,
};
pub use self::search::{OnLinks, VisibleLinks};
pub use self::terms::{Most, NewLink, Terms, check_future};
pub use self::view::{SharedView, VisitGrant};
use crate::state::Postern;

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
    /// Of a call that made or changed it: what will not work as it stands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

impl LinkRecord {
    pub fn new(link: Link, now: Timestamp) -> Self {
        Self {
            status: link.status(now),
            has_password: link.password_hash.is_some(),
            remaining_views: link.remaining_views(),
            remaining_downloads: link.remaining_downloads(),
            warning: None,
            link,
        }
    }

    /// For a link that a call has made or changed.
    async fn reviewed(app: &Postern, link: Link) -> Result<Self> {
        let fault = match &link.created_by {
            _ if !link.notify && link.budget.is_none() => None,
            None if link.notify => Some("a key made the link, and has no address".into()),
            _ if !app.sends_mail() => Some("this server has no mail relay".into()),
            Some(id) if app.store.get::<Principal>(id).await?.is_none_or(|maker| maker.email.is_none()) => {
                let input = serde_json::json!({"user_id": id, "email": "ADDRESS"});
                Some(format!(
                    "the link's maker has no address. Set one in the console, or: postern op users.update '{input}'"
                ))
            }
            _ => None,
        };
        let what = if link.notify {
            "No notice can be mailed"
        } else {
            "Its maker cannot be mailed when the budget is used up"
        };
        Ok(Self { warning: fault.map(|fault| format!("{what}: {fault}")), ..Self::new(link, app.now()) })
    }
}

/// To a change, a revoked link is as good as gone.
pub(crate) fn unrevoked(link: Link) -> Result<Link> {
    match link.revoked_at {
        Some(_) => Err(Problem::new(404, "not_found", "The link is revoked, and that cannot be undone")),
        None => Ok(link),
    }
}
