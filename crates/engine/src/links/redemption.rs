//! The one guard that decides all public access to a link.

use std::marker::PhantomData;
use std::sync::Arc;

use postern_kernel::{Attribution, Guard, Problem, Result};
use postern_store::{ContentKind, Json, Link, LinkStatus, Permission, ResolvedLink, Timestamp};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::grants::Grant;
use crate::limits::Limits;
use crate::passwords::{AttemptTarget, Password};
use crate::secrets::{KeyProof, Secret};
use crate::state::{Call, Postern, require_export};

// The fields by which a public operation is let in.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct LinkCredentials {
    /// The link's token or slug, or a recipient's own token. Required unless `grant` is given.
    token: Option<Secret>,
    /// The link's password. An empty one is none.
    password: Option<Secret>,
    /// From `share.access`, in place of `token` and `password`. It counts no further view.
    grant: Option<Secret>,
}

/// What a link is opened for.
pub trait Purpose: Send + Sync + 'static {
    /// It counts a view where views are limited. Other purposes need a grant there.
    const STARTS_VISIT: bool = false;
    /// The grant in a tile URL is enough.
    const TILES_ONLY: bool = false;
    /// It shows more of the target than a plain `view` link does.
    const BROWSES: bool = false;
    const DOWNLOADS: bool = false;
}

pub struct ForView;
pub struct ForTiles;
pub struct ForLayers;
pub struct ForBrowsing;
pub struct ForDownload;

impl Purpose for ForView {
    const STARTS_VISIT: bool = true;
}

impl Purpose for ForTiles {
    const TILES_ONLY: bool = true;
}

impl Purpose for ForLayers {}

impl Purpose for ForBrowsing {
    const BROWSES: bool = true;
}

impl Purpose for ForDownload {
    const DOWNLOADS: bool = true;
}

/// The link that these credentials open.
pub struct Redeem<P>(LinkCredentials, PhantomData<P>);

impl LinkCredentials {
    pub fn redeem<P: Purpose>(&self, _: P) -> Redeem<P> {
        Redeem(self.clone(), PhantomData)
    }
}

/// Proof that a link was opened for this call and this purpose.
pub struct Redeemed<P> {
    pub(super) resolved: Arc<ResolvedLink>,
    proof: KeyProof,
    by_slug: bool,
    pub(super) grant: Option<Grant>,
    /// Every [`Scope`](crate::imagery::Scope) that it gives carries them.
    pub(super) limits: Limits,
    purpose: PhantomData<P>,
}

/// The same for every cause, so that a refusal tells nothing about the link.
pub(super) fn refused() -> Problem {
    Problem::new(401, "invalid_share_link", "Invalid or expired share link")
}

pub(super) fn browse_not_allowed() -> Problem {
    Problem::forbidden("browse_not_allowed", "This link does not show what its target holds")
}

impl<P: Purpose> Guard<Postern> for Redeem<P> {
    const PUBLIC: bool = true;
    const EXPORTS: bool = P::DOWNLOADS;

    type Permit = Redeemed<P>;
    type Proof = Redeemed<P>;

    async fn authorize(self, call: &mut Call) -> Result<Redeemed<P>> {
        let LinkCredentials { token, password, grant } = &self.0;
        let redeemed = match (Secret::given(grant), token) {
            (Some(grant), _) => by_grant(call, grant, Secret::given(token)).await?,
            (None, Some(token)) => by_token(call, token, Secret::given(password)).await?,
            (None, None) => return Err(Problem::missing("token", "Field required, unless grant is given")),
        };
        if !redeemed.resolved.target_is_live(call.host().now()) {
            return Err(Problem::new(404, "not_found", "What this link shared is no longer available"));
        }
        if !P::STARTS_VISIT && redeemed.grant.is_none() && redeemed.link().max_views.is_some() {
            return Err(Problem::forbidden(
                "grant_required",
                "This link limits its views: get a grant from share.access",
            ));
        }
        if P::BROWSES && !redeemed.may_browse() {
            return Err(browse_not_allowed());
        }
        if P::DOWNLOADS {
            require_export(call)?;
            redeemed.may_download()?;
        }
        let ResolvedLink { link, monthly_budget, .. } = &*redeemed.resolved;
        let meters = call.descriptor().meters;
        call.set_budget(call.host().budgets.of(&link.organization_id, monthly_budget.as_ref(), Some(link), meters));
        if !call.transfer().head {
            // A visit is counted once, and so is each file in it.
            call.may_not_spend(&["views", "downloads"]);
        }
        if redeemed.grant.is_none_or(|grant| grant.is_lasting()) {
            redeemed.trace_use(call);
        }
        Ok(redeemed)
    }

    async fn clear(redeemed: Redeemed<P>, _: &mut Call) -> Result<Redeemed<P>> {
        Ok(redeemed)
    }
}

async fn by_token<P>(call: &mut Call, token: &Secret, password: Option<&Secret>) -> Result<Redeemed<P>> {
    let app = call.host();
    let password = password.map(|secret| Password::presented(secret, &app.settings)).transpose()?;
    // Every token has an underscore, and no slug does.
    let (proof, by_slug) = (KeyProof::of(token.expose()), !token.expose().contains('_'));
    let resolved = look_up(call, proof, by_slug).await?.filter(|it| it.link.status(app.now()) == LinkStatus::Active);
    let admitted = match (&resolved, password) {
        (Some(resolved), _) if resolved.link.password_hash.is_none() => true,
        (_, None) => false,
        (_, Some(password)) => {
            let target = resolved.clone().map_or_else(|| AttemptTarget::Decoy(proof.hash()), AttemptTarget::Link);
            app.attempts.try_password(target, password, call.address()).await?
        }
    };
    let resolved = resolved.filter(|_| admitted).ok_or_else(refused)?;
    let limits = app.limits.of(&resolved).await?;
    Ok(Redeemed { resolved, proof, by_slug, grant: None, limits, purpose: PhantomData })
}

async fn by_grant<P: Purpose>(call: &mut Call, grant: &Secret, token: Option<&Secret>) -> Result<Redeemed<P>> {
    let app = call.host();
    let grant = Grant::open(&app.sealer, grant.expose(), app.now()).filter(|grant| !grant.tiles_only || P::TILES_ONLY);
    let grant = grant.ok_or_else(refused)?;
    let resolved = look_up(call, grant.proof, grant.by_slug)
        .await?
        .filter(|resolved| is_in_force(&resolved.link, app.now()) && resolved.link.grant_epoch == grant.epoch);
    let resolved = resolved.ok_or_else(refused)?;
    // Beside a token, a grant stands for the password of that link and no other.
    if let Some(named) = token.map(|token| KeyProof::of(token.expose())).filter(|named| *named != grant.proof) {
        app.lookups.link(named.hash()).await?.filter(|named| named.link.id == resolved.link.id).ok_or_else(refused)?;
    }
    let limits = app.limits.of(&resolved).await?;
    Ok(Redeemed {
        resolved,
        proof: grant.proof,
        by_slug: grant.by_slug,
        grant: Some(grant),
        limits,
        purpose: PhantomData,
    })
}

/// The link that a key leads to, if the key is still allowed.
async fn look_up(call: &mut Call, proof: KeyProof, is_slug: bool) -> Result<Option<Arc<ResolvedLink>>> {
    let Some(resolved) = call.host().lookups.link(proof.hash()).await? else { return Ok(None) };
    let link = &resolved.link;
    call.attribute(Attribution {
        organization_id: Some(link.organization_id.clone()),
        project_id: Some(link.project_id.clone()),
        via: Some(link.id.clone()),
    });
    Ok(key_is_allowed(&resolved, is_slug).then_some(resolved))
}

fn key_is_allowed(resolved: &ResolvedLink, is_slug: bool) -> bool {
    let link = &resolved.link;
    let listed = |emails: &Json<Vec<String>>| resolved.recipient_email.iter().any(|it| emails.contains(it));
    let allowed = resolved.recipient_revoked_at.is_none() && link.allowed_emails.as_ref().is_none_or(listed);
    let is_current = is_slug || resolved.recipient_id.is_some() || resolved.key_epoch == link.token_epoch;
    allowed && is_current
}

/// Whether the visits that have begun go on, as they do after the last view.
fn is_in_force(link: &Link, now: Timestamp) -> bool {
    matches!(link.status(now), LinkStatus::Active | LinkStatus::Exhausted)
}

/// What let a download begin, to be looked at again while it runs.
#[derive(Clone, Copy)]
pub(super) struct DownloadRight {
    proof: KeyProof,
    by_slug: bool,
    grant_epoch: i64,
}

impl DownloadRight {
    /// Whether the sharer has taken it away. Merely running out does not end a download that began in time.
    pub async fn is_withdrawn(self, app: &Postern) -> Result<bool> {
        let Some(resolved) = app.lookups.link(self.proof.hash()).await? else { return Ok(true) };
        let link = &resolved.link;
        let is_open = link.revoked_at.is_none() && link.grant_epoch == self.grant_epoch;
        let may_download = link.permission == Permission::Download && resolved.policy.allow_download;
        Ok(!(is_open
            && may_download
            && key_is_allowed(&resolved, self.by_slug)
            && resolved.target_deleted_at.is_none()))
    }
}

impl Redeemed<ForDownload> {
    pub(super) fn download_right(&self) -> DownloadRight {
        DownloadRight { proof: self.proof, by_slug: self.by_slug, grant_epoch: self.link().grant_epoch }
    }
}

impl<P> Redeemed<P> {
    pub fn link(&self) -> &Link {
        &self.resolved.link
    }

    /// Whether the link lists and shows what its target holds.
    pub(super) fn may_browse(&self) -> bool {
        self.link().browse || self.gives_downloads()
    }

    /// As [`Self::may_download`], without the making of a refusal, since every tile asks.
    pub(super) fn gives_downloads(&self) -> bool {
        self.link().permission == Permission::Download && self.may_download().is_ok()
    }

    /// The kinds of content that it shows. Whoever may download the files may see them all.
    pub(super) fn shows(&self) -> &[ContentKind] {
        if self.gives_downloads() { ContentKind::ALL } else { &self.link().shows }
    }

    pub(super) fn require_shown(&self, kind: ContentKind) -> Result<()> {
        if self.shows().contains(&kind) {
            return Ok(());
        }
        Err(Problem::forbidden("not_shown", format!("This link does not show this kind of content: {}", kind.as_str())))
    }

    pub(super) fn may_download(&self) -> Result<()> {
        if self.link().permission != Permission::Download || self.link().is_narrowed() {
            return Err(Problem::forbidden("download_not_allowed", "This link is for viewing only"));
        }
        if !self.resolved.policy.allow_download {
            let detail = "The sharer's organization has turned downloads off";
            return Err(Problem::forbidden("download_not_allowed", detail));
        }
        Ok(())
    }

    fn new_grant(&self, now: Timestamp) -> Grant {
        Grant { by_slug: self.by_slug, ..Grant::new(self.proof, self.link(), now) }
    }

    /// The grant that the call came with, or one for a new visit. It never outlasts the link.
    pub(super) fn current_grant(&self, now: Timestamp) -> Grant {
        let grant = self.grant.unwrap_or_else(|| self.new_grant(now));
        Grant { expires_at: self.link().expires_at.map_or(grant.expires_at, |end| end.min(grant.expires_at)), ..grant }
    }

    /// A grant for tiles that ends only with the link, even if that is extended. None under a grant, which cannot
    /// renew itself, and where the link limits its visits.
    pub(super) fn lasting_grant(&self, now: Timestamp) -> Option<Grant> {
        let link = self.link();
        let may_last = self.grant.is_none() && link.max_views.is_none() && link.grant_ttl_seconds.is_none();
        may_last.then(|| self.new_grant(now).lasting())
    }
}
