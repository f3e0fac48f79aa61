//! Checking a link's password within the limit on wrong attempts.
//!
//! The passwords presented for one link are judged one at a time, in order of arrival. A remembered password skips
//! the hashing but not the queue: if it did, a guesser could send a thousand at once and see which one came back.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use dashmap::DashMap;
use dashmap::mapref::entry::Entry;
use postern_kernel::{Problem, Result};
use postern_store::{EventKind, Link, Opening, Timestamp};
use quick_cache::sync::Cache;
use time::Duration;

use super::hashing::Password;
use super::redemption::event;
use super::secrets::{SecretHash, digest, random};
use crate::engine::Postern;
use crate::engine::runtime::flights::{Flight, launch};

const MOST_WRONG: usize = 10;
const WINDOW: Duration = Duration::seconds(60);
/// Before a refusal. No person notices it, but a guesser's connection then takes little time from viewers.
const PAUSE: std::time::Duration = std::time::Duration::from_millis(20);

type Digest = [u8; 32];

/// What a password is tried against.
#[derive(Clone)]
pub enum Door {
    Link(Arc<Opening>),
    /// A token that opens nothing. It takes as long, and locks as soon, as one that does.
    Decoy(SecretHash),
}

impl Door {
    fn id(&self) -> SecretHash {
        match self {
            Self::Link(opening) => SecretHash::of(opening.link.id.as_bytes()),
            Self::Decoy(hash) => *hash,
        }
    }

    fn link(&self) -> Option<&Link> {
        match self {
            Self::Link(opening) => Some(&opening.link),
            Self::Decoy(_) => None,
        }
    }
}

struct Queue {
    waiting: HashMap<Digest, Flight<bool>>,
    last: Option<Flight<bool>>,
}

pub struct Attempts {
    /// Never stored, so what is remembered is no help to cracking.
    key: [u8; 32],
    verified: Cache<Digest, ()>,
    queues: DashMap<SecretHash, Queue>,
    /// This instance's own count, which holds even while the store takes no writes.
    wrong_at_links: Cache<SecretHash, Vec<Timestamp>>,
    /// Apart, so that made-up tokens push out only each other.
    wrong_at_decoys: Cache<SecretHash, Vec<Timestamp>>,
}

impl Default for Attempts {
    fn default() -> Self {
        Self {
            key: random(),
            verified: Cache::new(20_000),
            queues: DashMap::new(),
            wrong_at_links: Cache::new(20_000),
            wrong_at_decoys: Cache::new(20_000),
        }
    }
}

fn recent(attempts: &[Timestamp], now: Timestamp) -> Vec<Timestamp> {
    attempts.iter().copied().filter(|&attempt| now < attempt + WINDOW).collect()
}

fn locked(recent: &[Timestamp], now: Timestamp) -> Problem {
    let reopens = recent.iter().min().copied().unwrap_or(now) + WINDOW;
    Problem::rate_limited(
        "too_many_attempts",
        "Too many wrong passwords. Try again in a minute.",
        reopens.seconds_after(now),
    )
}

impl Attempts {
    fn own_counts(&self, door: &Door) -> &Cache<SecretHash, Vec<Timestamp>> {
        if door.link().is_some() { &self.wrong_at_links } else { &self.wrong_at_decoys }
    }

    /// The wrong attempts within the window, or 429 if they have reached the limit.
    fn standing(&self, door: &Door, stored: &[Timestamp], now: Timestamp) -> Result<Vec<Timestamp>> {
        let own = recent(&self.own_counts(door).get(&door.id()).unwrap_or_default(), now);
        let wrong = std::cmp::max_by_key(own, recent(stored, now), Vec::len);
        if wrong.len() >= MOST_WRONG { Err(locked(&wrong, now)) } else { Ok(wrong) }
    }

    fn count_here(&self, door: &Door, now: Timestamp) {
        let counts = self.own_counts(door);
        let mut wrong = recent(&counts.get(&door.id()).unwrap_or_default(), now);
        wrong.push(now);
        counts.insert(door.id(), wrong);
    }
}

/// Whether the password opens the door. Past the limit it is 429, right or wrong.
pub async fn try_password(app: &Arc<Postern>, door: Door, password: Password, from: Option<IpAddr>) -> Result<bool> {
    let outcome = queue_up(app, door, password, from).await;
    if outcome.is_err() {
        tokio::time::sleep(PAUSE).await;
    }
    outcome
}

async fn queue_up(app: &Arc<Postern>, door: Door, password: Password, from: Option<IpAddr>) -> Result<bool> {
    let (attempts, now, id) = (&app.attempts, app.now(), door.id());
    let hash = door.link().and_then(|link| link.password_hash.as_deref()).unwrap_or_default();
    let tried = digest(blake3::Hasher::new_keyed(&attempts.key), &[&id, hash.as_bytes(), password.as_bytes()]);
    let flight = {
        let entry = attempts.queues.entry(id);
        let wrong = attempts.standing(&door, door.link().map_or(&[], |link| &link.wrong_attempts), now)?;
        if matches!(entry, Entry::Vacant(_)) && attempts.verified.get(&tried).is_some() {
            return Ok(true);
        }
        let mut queue = entry.or_insert_with(|| Queue { waiting: HashMap::new(), last: None });
        match queue.waiting.get(&tried) {
            Some(flight) => flight.clone(),
            // At most one of those ahead is right, so this one is sure to find the door locked.
            None if wrong.len() + queue.waiting.len() > MOST_WRONG => return Err(locked(&wrong, now)),
            None => {
                let (place, ahead) = (Place { app: Arc::clone(app), id, tried }, queue.last.take());
                let flight = launch(async move {
                    let place = place;
                    if let Some(ahead) = ahead {
                        let _ = ahead.await;
                    }
                    judge(&place.app, &door, password, tried, from).await
                });
                queue.waiting.insert(tried, flight.clone());
                queue.last.insert(flight).clone()
            }
        }
    };
    flight.await
}

/// A place in a door's queue, given up however its check ends.
struct Place {
    app: Arc<Postern>,
    id: SecretHash,
    tried: Digest,
}

impl Drop for Place {
    fn drop(&mut self) {
        self.app.attempts.queues.remove_if_mut(&self.id, |_, queue| {
            queue.waiting.remove(&self.tried);
            queue.waiting.is_empty()
        });
    }
}

async fn judge(app: &Postern, door: &Door, password: Password, tried: Digest, from: Option<IpAddr>) -> Result<bool> {
    let attempts = &app.attempts;
    let Door::Link(opening) = door else {
        attempts.standing(door, &[], app.now())?;
        app.hasher.wait_as_if_hashing(Instant::now()).await?;
        attempts.count_here(door, app.now());
        return Ok(false);
    };
    let still_open = async || {
        let link = app.store.get::<Link>(&opening.link.id).await?;
        attempts.standing(door, link.as_ref().map_or(&[], |link| &link.wrong_attempts), app.now()).map(drop)
    };
    still_open().await?;
    if attempts.verified.get(&tried).is_some() {
        return Ok(true);
    }
    let matches = app.hasher.matches(password, opening.link.password_hash.clone().unwrap_or_default()).await;
    if matches!(matches, Ok(true)) {
        attempts.verified.insert(tried, ());
        // Another instance may have taken the last attempt meanwhile.
        return still_open().await.map(|()| true);
    }
    // A check that could not be made counts too, since it shows that this is not the remembered password.
    let now = app.now();
    attempts.count_here(door, now);
    matches?;

    let mut tx = app.store.begin().await?;
    if let Some(mut link) = tx.lock::<Link>(&opening.link.id).await? {
        link.wrong_attempts.0 = recent(&link.wrong_attempts, now);
        if link.wrong_attempts.len() >= MOST_WRONG {
            return Err(locked(&link.wrong_attempts, now));
        }
        link.wrong_attempts.0.push(now);
        tx.save_link_counts(&link).await?;
        tx.insert(&event(opening, EventKind::WrongPassword, from, now)).await?;
    }
    tx.commit().await?;
    Ok(false)
}
