//! A link as its sharers see it: whether it works, and what they may not expect of it.

use postern_kernel::{Problem, Result};
use postern_store::{ContentKind, Link, LinkStatus, Permission, Principal};
use schemars::JsonSchema;
use serde::Serialize;

use crate::state::{Call, Postern, transaction};

/// A link as its sharers see it. It holds no token.
#[derive(Serialize, JsonSchema)]
pub struct LinkRecord {
    #[serde(flatten)]
    pub link: Link,
    /// `active` means that it opens and works.
    status: LinkStatus,
    has_password: bool,
    /// Null without `max_views`.
    remaining_views: Option<i64>,
    /// Null without `max_downloads`.
    remaining_downloads: Option<i64>,
    /// Why its maker cannot be mailed, if they are to be.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
    /// All that will not work as the sharer may expect, in sentences. Lists leave it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warnings: Option<Vec<String>>,
}

impl LinkRecord {
    fn new(link: Link, status: LinkStatus) -> Self {
        Self {
            status,
            has_password: link.password_hash.is_some(),
            remaining_views: link.remaining_views(),
            remaining_downloads: link.remaining_downloads(),
            warning: None,
            warnings: None,
            link,
        }
    }

    /// For stored links of one organization, without their warnings.
    pub(super) async fn of_all(app: &Postern, organization_id: &str, links: Vec<Link>) -> Result<Vec<Self>> {
        let ids = Vec::from_iter(links.iter().map(|link| &*link.id));
        let statuses = app.store.link_statuses(organization_id, &ids, app.now()).await?;
        let record = |link: Link| {
            let status = *statuses.get(&link.id).ok_or_else(|| Problem::internal("a link has no status"))?;
            Ok(Self::new(link, status))
        };
        links.into_iter().map(record).collect()
    }

    pub(super) async fn stored(app: &Postern, link: Link) -> Result<Self> {
        let organization_id = link.organization_id.clone();
        Self::of_all(app, &organization_id, vec![link]).await?.remove(0).with_warnings(app).await
    }

    /// For a link that the call's transaction has made or changed.
    pub(super) async fn saved(call: &mut Call, link: Link) -> Result<Self> {
        let app = call.host();
        let status = transaction(call).await?.link_status(&app.store, &link, app.now()).await?;
        Self::new(link, status).with_warnings(&app).await
    }

    /// For a link that is only being checked, and so has no hash of its password.
    pub(super) async fn proposed(app: &Postern, link: Link, has_password: bool) -> Result<Self> {
        Self { has_password, ..Self::new(link, LinkStatus::Active) }.with_warnings(app).await
    }

    async fn with_warnings(self, app: &Postern) -> Result<Self> {
        let link = &self.link;
        if link.revoked_at.is_some() {
            return Ok(Self { warnings: Some(Vec::new()), ..self });
        }
        let warning = mail_warning(app, link).await?;
        let mut warnings = Vec::from_iter(warning.clone());
        let spent_units = app.store.spent_units(&link.organization_id, app.now()).await?;
        if !spent_units.is_empty() {
            warnings.push(format!(
                "The organization has used up this month's budget of {}. Whatever needs more is refused until an admin raises it.",
                spent_units.join(" and ")
            ));
        }
        if link.slug.is_some() && !self.has_password {
            warnings.push("With a chosen slug and no password, this link is as good as public.".into());
        }
        if link.permission == Permission::Download && *link.shows != ContentKind::ALL {
            warnings.push("This link allows downloads, so recipients get every file, whatever kinds it shows.".into());
        }
        Ok(Self { warning, warnings: Some(warnings), ..self })
    }
}

async fn mail_warning(app: &Postern, link: &Link) -> Result<Option<String>> {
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
    let what =
        if link.notify { "No notice can be mailed" } else { "Its maker cannot be mailed when the budget is used up" };
    Ok(fault.map(|fault| format!("{what}: {fault}")))
}
