//! Grants: sealed, time-limited credentials that any instance can check and none has to store.

use postern_store::{Link, Timestamp};
use time::Duration;

use crate::secrets::{KeyProof, Sealer, random};

const USUAL_LIFE: Duration = Duration::hours(12);
/// The last second of the year 9999.
const NEVER_MICROS: i64 = 253_402_300_799_000_000;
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
    /// The visit began by a slug, which the store cannot tell from a token.
    pub by_slug: bool,
}

impl Grant {
    pub fn new(proof: KeyProof, link: &Link, now: Timestamp) -> Self {
        let expires_at = now + link.grant_ttl_seconds.map_or(USUAL_LIFE, Duration::seconds);
        Self { proof, epoch: link.grant_epoch, expires_at, visit: random(), tiles_only: false, by_slug: false }
    }

    /// For tiles, for as long as the link is in force.
    pub fn lasting(self) -> Self {
        Self { expires_at: Timestamp::from_micros(NEVER_MICROS), tiles_only: true, ..self }
    }

    /// It stands for the token itself, and not for one visit.
    pub fn is_lasting(&self) -> bool {
        self.expires_at.micros() == NEVER_MICROS
    }

    pub fn seal(&self, sealer: &Sealer) -> String {
        let (epoch, expiry) = (self.epoch.to_le_bytes(), self.expires_at.micros().to_le_bytes());
        let flags = u8::from(self.tiles_only) | u8::from(self.by_slug) << 1;
        sealer.seal_text(LINK_GRANT, &[&self.proof.0[..], &epoch, &expiry, &self.visit, &[flags]].concat())
    }

    /// None unless it is one of ours and has not expired.
    pub fn open(sealer: &Sealer, text: &str, now: Timestamp) -> Option<Self> {
        let bytes = sealer.open_text(LINK_GRANT, text)?;
        let (proof, rest) = bytes.split_first_chunk()?;
        let (epoch, rest) = rest.split_first_chunk()?;
        let (expiry, rest) = rest.split_first_chunk()?;
        let (visit, rest) = rest.split_first_chunk()?;
        let flags = *rest.first()?;
        let grant = Self {
            proof: KeyProof(*proof),
            epoch: i64::from_le_bytes(*epoch),
            expires_at: Timestamp::from_micros(i64::from_le_bytes(*expiry)),
            visit: *visit,
            tiles_only: flags & 1 != 0,
            by_slug: flags & 2 != 0,
        };
        (now < grant.expires_at).then_some(grant)
    }
}

/// Lets a map fetch the tiles of one item on a member's behalf, for as long as their credential and role last.
pub struct MemberGrant {
    /// Its hash.
    pub credential: Vec<u8>,
    pub item_id: String,
    pub expires_at: Timestamp,
}

impl MemberGrant {
    pub fn new(credential: Vec<u8>, item_id: String, now: Timestamp) -> Self {
        Self { credential, item_id, expires_at: now + USUAL_LIFE }
    }

    pub fn seal(&self, sealer: &Sealer) -> String {
        let expiry = self.expires_at.micros().to_le_bytes();
        sealer.seal_text(MEMBER_GRANT, &[&*self.credential, &expiry, self.item_id.as_bytes()].concat())
    }

    /// None unless it is one of ours and has not expired.
    pub fn open(sealer: &Sealer, text: &str, now: Timestamp) -> Option<Self> {
        let bytes = sealer.open_text(MEMBER_GRANT, text)?;
        let (credential, rest) = bytes.split_first_chunk::<32>()?;
        let (expiry, item_id) = rest.split_first_chunk()?;
        let (item_id, expires_at) =
            (String::from_utf8_lossy(item_id).into(), Timestamp::from_micros(i64::from_le_bytes(*expiry)));
        (now < expires_at).then_some(Self { credential: credential.to_vec(), item_id, expires_at })
    }
}
