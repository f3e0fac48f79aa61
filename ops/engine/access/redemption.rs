//! The one function that decides all public access to a link.

use std::net::IpAddr;
use std::sync::Arc;

use postern_kernel::Attribution;
use postern_store::{EventKind, Link, LinkEvent, LinkStatus, Opening, Permission, VisitDownload};

use super::attempts::{Door, try_password};
use super::grants::Grant;
use super::hashing::Password;
use super::secrets::KeyProof;
use crate::engine::{Claim, Pass};
use crate::prelude::*;

// The fields by which a public operation is let in.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct Entry {
    /// The link's token or slug, or a recipient's own token. Required unless `grant` is given.
    token: Option<Secret>,
    /// The link's password. An empty one is none.
    password: Option<Secret>,
    /// From `share.access`, in place of `token` and `password`. It counts no further view.
    grant: Option<Secret>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Look,
    Tiles,
    Download,
}

impl Entry {
    pub fn claim(&self, purpose: Purpose) -> Claim {
        Claim::Link(self.clone(), purpose)
    }
}

/// Proof that a link was opened for this call. Only [`redeem`] makes one.
#[derive(Clone)]
pub struct Redeemed {
    opening: Arc<Opening>,
    proof: KeyProof,
    grant: Option<Grant>,
}

/// The same for every cause, so that a refusal tells nothing about the link.
fn refused() -> Problem {
    Problem::new(401, "invalid_share_link", "Invalid or expired share link")
}

pub async fn redeem(call: &mut Call, entry: Entry, purpose: Purpose) -> Result<Redeemed> {
    let redeemed = match (Secret::given(&entry.grant), &entry.token) {
        (Some(grant), _) => by_grant(call, grant, Secret::given(&entry.token), purpose).await?,
        (None, Some(token)) => by_token(call, token, Secret::given(&entry.password)).await?,
        (None, None) => return Err(Problem::missing("token", "Field required, unless grant is given")),
    };
    let (opening, now) = (&redeemed.opening, call.host().now());
    if opening.target_deleted_at.is_some() || opening.target_expires_at.is_some_and(|end| end <= now) {
        return Err(Problem::new(404, "not_found", "What this link shared is no longer available"));
    }
    if purpose != Purpose::Look && redeemed.grant.is_none() && opening.link.max_views.is_some() {
        return Err(Problem::forbidden("grant_required", "This link limits its views: get a grant from share.access"));
    }
    Ok(redeemed)
}

async fn by_token(call: &mut Call, token: &Secret, password: Option<&Secret>) -> Result<Redeemed> {
    let app = call.host();
    let password = password.map(|secret| Password::presented(secret, &app.settings)).transpose()?;
    let proof = KeyProof::of(token.expose());
    let opening = look_up(call, proof).await?.filter(|opening| opening.link.status(app.now()) == LinkStatus::Active);
    let admitted = match (&opening, password) {
        (Some(opening), _) if opening.link.password_hash.is_none() => true,
        (_, None) => false,
        (_, Some(password)) => {
            let door = opening.clone().map_or_else(|| Door::Decoy(proof.hash()), Door::Link);
            try_password(&app, door, password, call.address()).await?
        }
    };
    let opening = opening.filter(|_| admitted).ok_or_else(refused)?;
    Ok(Redeemed { opening, proof, grant: None })
}

async fn by_grant(call: &mut Call, grant: &Secret, token: Option<&Secret>, purpose: Purpose) -> Result<Redeemed> {
    let app = call.host();
    let grant = Grant::open(&app, grant.expose()).filter(|grant| !grant.tiles_only || purpose == Purpose::Tiles);
    let grant = grant.ok_or_else(refused)?;
    let opening = look_up(call, grant.proof).await?.filter(|opening| {
        let in_force = matches!(opening.link.status(app.now()), LinkStatus::Active | LinkStatus::Exhausted);
        in_force && opening.link.grant_epoch == grant.epoch
    });
    let opening = opening.ok_or_else(refused)?;
    // Beside a token, a grant stands for the password of that link and no other.
    if let Some(named) = token.map(|token| KeyProof::of(token.expose())).filter(|named| *named != grant.proof) {
        app.openings.read(named.hash()).await?.filter(|named| named.link.id == opening.link.id).ok_or_else(refused)?;
    }
    Ok(Redeemed { opening, proof: grant.proof, grant: Some(grant) })
}

/// The link that a key leads to, if the key is still allowed.
async fn look_up(call: &mut Call, proof: KeyProof) -> Result<Option<Arc<Opening>>> {
    let Some(opening) = call.host().openings.read(proof.hash()).await? else { return Ok(None) };
    let link = &opening.link;
    call.attribute(Attribution {
        organization_id: Some(link.organization_id.clone()),
        project_id: Some(link.project_id.clone()),
        via: Some(link.id.clone()),
    });
    let listed =
        |emails: &postern_store::Json<Vec<String>>| opening.recipient_email.iter().any(|it| emails.contains(it));
    let allowed = opening.recipient_revoked_at.is_none() && link.allowed_emails.as_ref().is_none_or(listed);
    Ok(allowed.then_some(opening))
}

pub(super) fn event(opening: &Opening, kind: EventKind, address: Option<IpAddr>, now: Timestamp) -> LinkEvent {
    LinkEvent {
        id: new_id(),
        link_id: opening.link.id.clone(),
        kind,
        recipient_id: opening.recipient_id.clone(),
        recipient: opening.recipient_email.clone(),
        file_name: None,
        address: address.map(|address| address.to_string()),
        created_at: now,
    }
}

impl Redeemed {
    pub fn of(call: &Call) -> Result<Self> {
        match call.pass()? {
            Pass::Link(redeemed) => Ok(redeemed.clone()),
            _ => Err(Problem::internal("the operation did not claim a link")),
        }
    }

    pub fn link(&self) -> &Link {
        &self.opening.link
    }

    /// None unless the target is an item.
    pub fn item_revision(&self) -> Option<i64> {
        self.opening.item_revision
    }

    pub fn may_download(&self) -> Result<()> {
        if self.link().permission != Permission::Download {
            return Err(Problem::forbidden("download_not_allowed", "This link is for viewing only"));
        }
        if !self.opening.policy.allow_download {
            return Err(Problem::forbidden(
                "download_not_allowed",
                "The sharer's organization has turned downloads off",
            ));
        }
        Ok(())
    }

    /// The grant that the call came with, or one for a new visit. It never outlasts the link.
    pub fn grant(&self, now: Timestamp) -> Grant {
        let grant = self.grant.unwrap_or_else(|| Grant::new(self.proof, self.link(), now));
        Grant { expires_at: self.link().expires_at.map_or(grant.expires_at, |end| end.min(grant.expires_at)), ..grant }
    }

    /// Counts a view, unless the call is part of one. Returns the link as it then stands.
    pub async fn count_view(&self, call: &mut Call) -> Result<Link> {
        if self.grant.is_some() || call.transfer().head {
            return Ok(self.link().clone());
        }
        let (now, address) = (call.host().now(), call.address());
        let tx = call.transaction().await?;
        let link = tx.lock::<Link>(&self.link().id).await?.filter(|link| link.status(now) == LinkStatus::Active);
        let mut link = link.ok_or_else(refused)?;
        link.access_count += 1;
        link.last_accessed_at = Some(now);
        tx.save_link_counts(&link).await?;
        tx.insert(&event(&self.opening, EventKind::View, address, now)).await?;
        call.meter("views", 1);
        Ok(link)
    }

    fn visit_id(&self) -> Option<String> {
        self.grant.map(|grant| format!("{:032x}", u128::from_le_bytes(grant.visit)))
    }

    /// Refuses early what [`Self::count_download`] would refuse.
    pub async fn check_download_limit(&self, app: &Postern, file_id: &str) -> Result<()> {
        if self.link().remaining_downloads() != Some(0) {
            return Ok(());
        }
        match self.visit_id() {
            Some(visit_id) if app.store.visit_has_downloaded(&visit_id, file_id).await? => Ok(()),
            _ => Err(download_limit_reached()),
        }
    }

    /// Counts a download, unless this visit has been counted for the file.
    pub async fn count_download(&self, call: &mut Call, file_id: &str, file_name: &str) -> Result<()> {
        let (now, address) = (call.host().now(), call.address());
        let tx = call.transaction().await?;
        let mut link = tx.lock::<Link>(&self.link().id).await?.ok_or_else(refused)?;
        let counts = match self.visit_id().zip(self.grant) {
            Some((visit_id, grant)) => {
                tx.insert_if_new(&VisitDownload { visit_id, file_id: file_id.into(), expires_at: grant.expires_at })
                    .await?
            }
            None => true,
        };
        if counts {
            if link.remaining_downloads() == Some(0) {
                return Err(download_limit_reached());
            }
            link.download_count += 1;
            let event = event(&self.opening, EventKind::Download, address, now);
            tx.insert(&LinkEvent { file_name: Some(file_name.into()), ..event }).await?;
        }
        link.last_accessed_at = Some(now);
        tx.save_link_counts(&link).await?;
        if counts {
            call.meter("downloads", 1);
        }
        Ok(())
    }
}

fn download_limit_reached() -> Problem {
    Problem::forbidden("download_limit_reached", "This link has no downloads left")
}
