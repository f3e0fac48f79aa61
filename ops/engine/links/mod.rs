//! Making links, and what they show.

pub mod outbox;
pub mod targets;
pub mod template;
pub mod terms;

use postern_store::{Link, LinkStatus};

use crate::prelude::*;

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

/// Locks a link for an editor. To a change, a revoked link is as good as gone.
pub async fn edit(call: &mut Call, id: &str) -> Result<Link> {
    unrevoked(access::edit(call, id).await?)
}

pub fn unrevoked(link: Link) -> Result<Link> {
    if link.revoked_at.is_some() { Err(Problem::not_found("Link")) } else { Ok(link) }
}

/// A link that an editor may hand to more people: it opens, its target is live, and policy would allow it today.
pub async fn shareable(call: &mut Call, id: &str) -> Result<Link> {
    let app = call.host();
    let link = unrevoked(access::write(call, id).await?)?;
    targets::live(call, link.target_type, &link.target_id, Role::Editor).await?;
    call.concerns(Entity::new("share_link", id));
    let status = link.status(app.now());
    if status != LinkStatus::Active {
        return Err(Problem::conflict("link_not_active", format!("The link is {}", status.as_str())));
    }
    let policy = access::organization_record(&app, &link.organization_id).await?.policy;
    let forbidden =
        |problem| Problem::forbidden("policy_forbids", format!("The link no longer keeps to policy. {problem}"));
    terms::check_password(&policy, link.password_hash.is_some()).map_err(forbidden)?;
    terms::check_expiry(&policy, link.expires_at, link.created_at, "expires_at").map_err(forbidden)?;
    Ok(link)
}
