//! The terms of a new link.

use postern_kernel::{Entity, JsonText, Problem, Result};
use postern_store::{
    ContentKind, EventType, Json, Link, LinkArea, LinkKey, Permission, Policy, TargetType, Timestamp, new_id,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use time::Duration;

use super::narrowing::Narrowing;
use super::policy::{check_expiry, check_password, check_permission};
use super::{LinkBudget, LinkRecord};
use crate::access::{Authorized, Editor, require_scope};
use crate::erasure::purge_when_unused;
use crate::events::Event;
use crate::fields::{Email, Int, Patch, Short, distinct_addresses};
use crate::passwords::Password;
use crate::secrets::{KeyProof, NewToken, Secret, random_word};
use crate::state::{Call, Postern, hold_target, transaction};

pub type Most = Int<1, 1_000_000_000>;

// What `share.link.create` and `share.content.create` both take.
#[derive(Deserialize, JsonSchema)]
#[schemars(transform = require_password)]
pub struct Terms {
    /// `view` unless given.
    permission: Option<Permission>,
    /// Lets a `view` link list and show what its target holds. A `download` link always does.
    browse: Option<bool>,
    /// The kinds of content that a `view` link shows: all of these unless given. Other files are only listed.
    shows: Option<Vec<ContentKind>>,
    /// At least 8 characters. Null for no password, where policy allows.
    #[schemars(length(min = 8))]
    password: Option<Secret>,
    /// In the future. Required unless `expires_in_days` is given. Null for no expiry, where policy allows.
    #[serde(default)]
    expires_at: Patch<Timestamp>,
    /// Spans of 24 hours from now, in place of `expires_at`.
    expires_in_days: Option<Int<1, 36_500>>,
    /// Those who open the link see it.
    pub label: Option<Short>,
    /// A name that works wherever the token does, in any case. With no password it is as good as public.
    #[schemars(regex(pattern = "^[a-zA-Z0-9-]{3,64}$"))]
    slug: Option<String>,
    /// Generate a slug of 70 random bits. Like the token, it is shown once.
    short: Option<bool>,
    max_views: Option<Most>,
    max_downloads: Option<Most>,
    /// Only the personal links that are mailed to these addresses open it.
    #[schemars(length(min = 1, max = 1000))]
    allowed_emails: Option<Vec<Email>>,
    /// How long a grant lasts. 12 hours unless given.
    grant_ttl_seconds: Option<Int<1, 31_622_400>>,
    /// Erase the target once no link to it, to its collection or to its items has been live for seven days, and it has
    /// not changed for one. It needs the scope that purging does.
    purge_target: Option<bool>,
    #[serde(flatten)]
    pub(super) narrowing: Narrowing,
    /// For the life of the link. A call that would spend more gets 402.
    budget: Option<LinkBudget>,
    /// Mail the link's maker at each recipient's first view, first download and first other use.
    notify: Option<bool>,
}

/// Null is a choice, and leaving the field out is a mistake.
fn require_password(schema: &mut schemars::Schema) {
    schema.insert("required".into(), serde_json::json!(["password"]));
}

#[derive(Serialize, JsonSchema)]
pub struct NewLink {
    #[serde(flatten)]
    pub(super) record: LinkRecord,
    /// Shown only here.
    token: String,
    url: String,
    /// The URL with the slug, if there is one.
    short_url: Option<String>,
}

pub fn check_future(expires_at: Option<Timestamp>, now: Timestamp) -> Result<()> {
    if expires_at.is_some_and(|end| end <= now) {
        return Err(Problem::invalid("expires_at", "Must be in the future"));
    }
    Ok(())
}

/// Each once, in one order.
pub fn distinct_kinds(kinds: &[ContentKind]) -> Json<Vec<ContentKind>> {
    Json(ContentKind::ALL.iter().copied().filter(|kind| kinds.contains(kind)).collect())
}

pub(super) async fn hash(app: &Postern, password: Option<Secret>) -> Result<Option<String>> {
    match password {
        Some(secret) => app.hasher.hash(Password::chosen(&secret, &app.settings)?).await.map(Some),
        None => Ok(None),
    }
}

fn slug_taken() -> Problem {
    Problem::conflict("slug_taken", "This slug is taken. A slug is never reused.")
}

fn purge_scopes(target_type: TargetType) -> &'static [&'static str] {
    match target_type {
        TargetType::Item => &["items:write"],
        TargetType::Collection => &["collections:write", "items:write"],
        TargetType::Document => &["documents:write"],
    }
}

/// The project that a new link is to lie in, and the policy that it must keep.
pub(super) struct LinkHome {
    pub project_id: String,
    pub policy: Policy,
}

/// A link whose terms are checked and whose password is hashed, with its target still to be named.
pub(super) struct Agreed {
    link: Link,
    area: Option<JsonText>,
    generated_slug: Option<String>,
}

impl Terms {
    /// The slow half of making a link. It comes before the call's transaction begins.
    pub(super) async fn agree(self, home: &Authorized<LinkHome, Editor>, target_type: TargetType) -> Result<Agreed> {
        let mut agreed = self.check(home, target_type).await?;
        agreed.link.password_hash = hash(&home.app, self.password).await?;
        Ok(agreed)
    }

    /// Fails as making a link would, and makes none.
    pub(super) async fn try_out(
        &self,
        home: &Authorized<LinkHome, Editor>,
        target_type: TargetType,
    ) -> Result<LinkRecord> {
        let link = self.check(home, target_type).await?.link;
        let password = self.password.as_ref().map(|secret| Password::chosen(secret, &home.app.settings)).transpose()?;
        match &link.slug {
            Some(slug) if home.app.lookups.link(KeyProof::of(slug).hash()).await?.is_some() => Err(slug_taken()),
            _ => LinkRecord::proposed(&home.app, link, password.is_some()).await,
        }
    }

    /// The link has no password yet.
    async fn check(&self, home: &Authorized<LinkHome, Editor>, target_type: TargetType) -> Result<Agreed> {
        let (app, policy) = (&home.app, &home.policy);
        let now = app.now();
        let (expires_at, field) = match (self.expires_at.clone(), self.expires_in_days) {
            (Patch::Value(_), Some(_)) => {
                return Err(Problem::invalid("expires_in_days", "Give this or expires_at, not both"));
            }
            (_, Some(days)) => (Some(now + Duration::days(days.0)), "expires_in_days"),
            (Patch::Absent, None) => {
                return Err(Problem::missing("expires_at", "Field required, unless expires_in_days is given"));
            }
            (given, None) => (given.given().flatten(), "expires_at"),
        };
        check_future(expires_at, now)?;
        check_expiry(policy, expires_at, now, field)?;
        check_password(policy, self.password.is_some())?;
        let permission = self.permission.unwrap_or(Permission::View);
        check_permission(policy, permission)?;
        let short = self.short.unwrap_or(false);
        if short && self.slug.is_some() {
            return Err(Problem::invalid("short", "Give this or slug, not both"));
        }
        let purge_target = self.purge_target.unwrap_or(false);
        if purge_target {
            purge_scopes(target_type)
                .iter()
                .try_for_each(|scope| require_scope(&home.caller, scope, "purge_target"))?;
        }
        let mut link = Link {
            id: new_id(),
            organization_id: home.organization_id.clone(),
            project_id: home.project_id.clone(),
            target_type,
            target_id: String::new(),
            permission,
            browse: self.browse.unwrap_or(false),
            shows: distinct_kinds(self.shows.as_deref().unwrap_or(ContentKind::ALL)),
            label: self.label.clone().map(String::from),
            slug: self.slug.clone(),
            password_hash: None,
            wrong_attempts: Json::default(),
            expires_at,
            max_views: self.max_views.map(|most| most.0),
            max_downloads: self.max_downloads.map(|most| most.0),
            allowed_emails: self.allowed_emails.clone().map(|emails| Json(distinct_addresses(emails))),
            grant_ttl_seconds: self.grant_ttl_seconds.map(|seconds| seconds.0),
            grant_epoch: 0,
            token_epoch: 0,
            purge_target,
            has_area: false,
            max_zoom: None,
            watermark: None,
            budget: self.budget.clone().and_then(LinkBudget::caps),
            notify: self.notify.unwrap_or(false),
            access_count: 0,
            download_count: 0,
            last_accessed_at: None,
            revoked_at: None,
            created_by: home.author(),
            created_at: now,
        };
        let area = self.narrowing.apply(app, &mut link).await?;
        Ok(Agreed { link, area, generated_slug: short.then(random_word::<14>) })
    }
}

impl Agreed {
    pub async fn create(self, call: &mut Call, target_id: &str) -> Result<NewLink> {
        let app = call.host();
        let (link, token) = (Link { target_id: target_id.into(), ..self.link }, NewToken::with_prefix("pl"));
        let key = |proof: KeyProof| LinkKey {
            hash: proof.hash().to_vec(),
            link_id: link.id.clone(),
            recipient_id: None,
            epoch: 0,
            used_at: None,
        };
        let request_id = call.request_id().to_owned();
        let tx = transaction(call).await?;
        hold_target(tx, target_id).await?;
        tx.insert(&link).await?;
        if let Some(geometry) = self.area {
            tx.insert(&LinkArea { id: link.id.clone(), geometry }).await?;
        }
        Event::of_link(EventType::LinkCreated, &link).emit(tx, &request_id, app.now()).await?;
        if link.purge_target {
            purge_when_unused(tx, &link, &request_id, app.now()).await?;
        }
        tx.insert(&key(token.proof())).await?;
        // A generated slug is a secret, so only its hash is stored.
        let slug = self.generated_slug.or(link.slug.clone());
        if let Some(slug) = &slug
            && !tx.insert_if_new(&key(KeyProof::of(slug))).await?
        {
            return Err(slug_taken());
        }
        call.produce(Entity::new("share_link", &link.id), vec![Entity::new(link.target_type.as_str(), target_id)]);
        call.concerns(Entity::new("share_link", &link.id));
        let (token, short_url) = (token.reveal(), slug.as_ref().map(|slug| app.url(&format!("/s/{slug}"))));
        let mut record = LinkRecord::saved(call, link).await?;
        record.link.slug = slug;
        Ok(NewLink { record, url: app.url(&format!("/s/{token}")), token, short_url })
    }
}
