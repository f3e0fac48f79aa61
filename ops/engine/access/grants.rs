//! Grants: sealed, time-limited credentials that any instance can check and none has to store.

use postern_store::{Item, Link};
use time::Duration;

use super::secrets::{KeyProof, Sealer, SecretHash, random};
use crate::prelude::*;

const USUAL_LIFE: Duration = Duration::hours(12);
const LINK_GRANT: &str = "link grant";
const MEMBER_GRANT: &str = "member tile grant";

/// One visit to a link.
#[derive(Clone, Copy)]
pub struct Grant {
    pub proof: KeyProof,
    pub epoch: i64,
    pub expires_at: Timestamp,
    /// Downloads are counted once for each visit.
    pub visit: [u8; 16],
    pub tiles_only: bool,
}

impl Grant {
    pub fn new(proof: KeyProof, link: &Link, now: Timestamp) -> Self {
        let expires_at = now + link.grant_ttl_seconds.map_or(USUAL_LIFE, Duration::seconds);
        Self { proof, epoch: link.grant_epoch, expires_at, visit: random(), tiles_only: false }
    }

    pub fn seal(&self, sealer: &Sealer) -> String {
        let (epoch, expiry) = (self.epoch.to_le_bytes(), self.expires_at.micros().to_le_bytes());
        sealer.seal_text(
            LINK_GRANT,
            &[&self.proof.0[..], &epoch, &expiry, &self.visit, &[self.tiles_only.into()]].concat(),
        )
    }

    /// None unless it is one of ours and has not expired.
    pub fn open(app: &Postern, text: &str) -> Option<Self> {
        let bytes = app.sealer.open_text(LINK_GRANT, text)?;
        let (proof, rest) = bytes.split_first_chunk()?;
        let (epoch, rest) = rest.split_first_chunk()?;
        let (expiry, rest) = rest.split_first_chunk()?;
        let (visit, rest) = rest.split_first_chunk()?;
        let grant = Self {
            proof: KeyProof(*proof),
            epoch: i64::from_le_bytes(*epoch),
            expires_at: Timestamp::from_micros(i64::from_le_bytes(*expiry)),
            visit: *visit,
            tiles_only: rest != [0],
        };
        (app.now() < grant.expires_at).then_some(grant)
    }
}

/// Lets a map fetch the tiles of one item on a member's behalf, for as long as their credential and role last.
pub fn member_grant(call: &Call, item: &Item) -> Result<(String, Timestamp)> {
    let app = call.host();
    let expires_at = app.now() + USUAL_LIFE;
    let message = [&call.principal()?.secret_hash, &expires_at.micros().to_le_bytes()[..], item.id.as_bytes()].concat();
    Ok((app.sealer.seal_text(MEMBER_GRANT, &message), expires_at))
}

/// The hash of the member's credential, and the item's id.
pub fn open_member_grant(app: &Postern, text: &str) -> Option<(SecretHash, String)> {
    let bytes = app.sealer.open_text(MEMBER_GRANT, text)?;
    let (hash, rest) = bytes.split_first_chunk()?;
    let (expiry, item_id) = rest.split_first_chunk()?;
    let unexpired = app.now().micros() < i64::from_le_bytes(*expiry);
    unexpired.then(|| (SecretHash(*hash), String::from_utf8_lossy(item_id).into_owned()))
}

pub async fn redeem_member_grant(call: &mut Call, grant: &Secret) -> Result<Item> {
    let app = call.host();
    let refused = || Problem::new(401, "invalid_grant", "Invalid or expired grant");
    let (hash, item_id) = open_member_grant(&app, grant.expose()).ok_or_else(refused)?;
    let member = super::principal(call, &hash).await?.ok_or_else(refused)?;
    let item: Item = super::present(app.store.get(&item_id).await?)?;
    super::project_for(call, &member, &item.project_id, Role::Viewer, "Item").await?;
    Ok(item)
}
