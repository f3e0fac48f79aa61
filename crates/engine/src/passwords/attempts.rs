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
use postern_store::{EventKind, EventType, Link, ResolvedLink, Store, Timestamp};
use quick_cache::sync::Cache;
use time::Duration;

use super::hashing::{Hasher, Password};
use crate::clock::Clock;
use crate::events::Event;
use crate::secrets::{SecretHash, digest, random};
use crate::work::{SharedTask, spawn_shared};

const MOST_WRONG: usize = 10;
const WINDOW: Duration = Duration::seconds(60);
/// Before a refusal. No person notices it, but a guesser's connection then takes little time from viewers.
const PAUSE: std::time::Duration = std::time::Duration::from_millis(20);

type Digest = [u8; 32];

/// What a password is tried against.
#[derive(Clone)]
pub enum AttemptTarget {
    Link(Arc<ResolvedLink>),
    /// A token that opens nothing. It takes as long, and locks as soon, as one that does.
    Decoy(SecretHash),
}

impl AttemptTarget {
    fn id(&self) -> SecretHash {
        match self {
            Self::Link(resolved) => SecretHash::of(resolved.link.id.as_bytes()),
            Self::Decoy(hash) => *hash,
        }
    }

    fn link(&self) -> Option<&Link> {
        match self {
            Self::Link(resolved) => Some(&resolved.link),
            Self::Decoy(_) => None,
        }
    }
}

struct Queue {
    waiting: HashMap<Digest, SharedTask<bool>>,
    last: Option<SharedTask<bool>>,
}

pub struct Attempts {
    store: Store,
    clock: Clock,
    hasher: Arc<Hasher>,
    /// Never stored, so what is remembered is no help to cracking.
    key: [u8; 32],
    /// The right password, by link and hash.
    verified: Cache<Digest, Digest>,
    queues: DashMap<SecretHash, Queue>,
    /// This instance's own count, which holds even while the store takes no writes.
    wrong_at_links: Cache<SecretHash, Vec<Timestamp>>,
    /// Apart, so that made-up tokens push out only each other.
    wrong_at_decoys: Cache<SecretHash, Vec<Timestamp>>,
}

/// One password, presented for one link.
struct Attempt {
    target: AttemptTarget,
    password: Password,
    /// Of the link and its hash.
    asked: Digest,
    /// Of those and the password.
    tried: Digest,
    from: Option<IpAddr>,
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
    pub fn new(store: Store, clock: Clock, hasher: Arc<Hasher>) -> Arc<Self> {
        Arc::new(Self {
            store,
            clock,
            hasher,
            key: random(),
            verified: Cache::new(20_000),
            queues: DashMap::new(),
            wrong_at_links: Cache::new(20_000),
            wrong_at_decoys: Cache::new(20_000),
        })
    }

    fn own_counts(&self, target: &AttemptTarget) -> &Cache<SecretHash, Vec<Timestamp>> {
        if target.link().is_some() { &self.wrong_at_links } else { &self.wrong_at_decoys }
    }

    /// The wrong attempts within the window, or 429 if they have reached the limit.
    fn standing(&self, target: &AttemptTarget, stored: &[Timestamp], now: Timestamp) -> Result<Vec<Timestamp>> {
        let own = recent(&self.own_counts(target).get(&target.id()).unwrap_or_default(), now);
        let wrong = std::cmp::max_by_key(own, recent(stored, now), Vec::len);
        if wrong.len() >= MOST_WRONG { Err(locked(&wrong, now)) } else { Ok(wrong) }
    }

    fn count_here(&self, target: &AttemptTarget, now: Timestamp) {
        let counts = self.own_counts(target);
        let mut wrong = recent(&counts.get(&target.id()).unwrap_or_default(), now);
        wrong.push(now);
        counts.insert(target.id(), wrong);
    }

    /// Whether the password opens the link. Past the limit it is 429, right or wrong.
    pub async fn try_password(
        self: &Arc<Self>,
        target: AttemptTarget,
        password: Password,
        from: Option<IpAddr>,
    ) -> Result<bool> {
        let hash = target.link().and_then(|link| link.password_hash.as_deref()).unwrap_or_default();
        let asked = digest(blake3::Hasher::new_keyed(&self.key), &[&target.id(), hash.as_bytes()]);
        let tried = digest(blake3::Hasher::new_keyed(&self.key), &[&asked, password.as_bytes()]);
        let outcome = self.queue_up(Attempt { target, password, asked, tried, from }).await;
        if outcome.is_err() {
            tokio::time::sleep(PAUSE).await;
        }
        outcome
    }

    async fn queue_up(self: &Arc<Self>, attempt: Attempt) -> Result<bool> {
        let (now, target, tried) = (self.clock.now(), &attempt.target, attempt.tried);
        let id = target.id();
        let check = {
            let entry = self.queues.entry(id);
            let wrong = self.standing(target, target.link().map_or(&[], |link| &link.wrong_attempts), now)?;
            if matches!(entry, Entry::Vacant(_)) && self.verified.get(&attempt.asked) == Some(tried) {
                return Ok(true);
            }
            let mut queue = entry.or_insert_with(|| Queue { waiting: HashMap::new(), last: None });
            match queue.waiting.get(&tried) {
                Some(check) => check.clone(),
                // At most one of those ahead is right, so this one is sure to find the link locked.
                None if wrong.len() + queue.waiting.len() > MOST_WRONG => return Err(locked(&wrong, now)),
                None => {
                    let (place, ahead) = (Place { attempts: Arc::clone(self), id, tried }, queue.last.take());
                    let check = spawn_shared(async move {
                        let place = place;
                        if let Some(ahead) = ahead {
                            let _ = ahead.await;
                        }
                        place.attempts.judge(attempt).await
                    });
                    queue.waiting.insert(tried, check.clone());
                    queue.last.insert(check).clone()
                }
            }
        };
        check.await
    }

    async fn judge(&self, Attempt { target, password, asked, tried, from }: Attempt) -> Result<bool> {
        let AttemptTarget::Link(resolved) = &target else {
            self.standing(&target, &[], self.clock.now())?;
            self.hasher.wait_as_if_hashing(Instant::now()).await?;
            self.count_here(&target, self.clock.now());
            return Ok(false);
        };
        let still_open = async || {
            let link = self.store.get::<Link>(&resolved.link.id).await?;
            self.standing(&target, link.as_ref().map_or(&[], |link| &link.wrong_attempts), self.clock.now()).map(drop)
        };
        still_open().await?;
        let remembered = self.verified.get(&asked);
        if remembered == Some(tried) {
            return Ok(true);
        }
        match self.hasher.matches(password, resolved.link.password_hash.clone().unwrap_or_default()).await {
            Ok(true) => {
                self.verified.insert(asked, tried);
                // Another instance may have taken the last attempt meanwhile.
                return still_open().await.map(|()| true);
            }
            Ok(false) => {}
            // It is not the remembered one, so it is wrong. A 503 that did not count would let a guesser try for free.
            Err(_) if remembered.is_some() => {}
            // Nothing was learnt, and it may well be right.
            Err(unchecked) => return Err(unchecked),
        }
        let now = self.clock.now();
        self.count_here(&target, now);
        self.count_in_store(resolved, from, now).await.map(|()| false)
    }

    async fn count_in_store(&self, resolved: &ResolvedLink, from: Option<IpAddr>, now: Timestamp) -> Result<()> {
        let mut tx = self.store.begin().await?;
        if let Some(mut link) = tx.lock::<Link>(&resolved.link.id).await? {
            link.wrong_attempts.0 = recent(&link.wrong_attempts, now);
            if link.wrong_attempts.len() >= MOST_WRONG {
                return Err(locked(&link.wrong_attempts, now));
            }
            link.wrong_attempts.0.push(now);
            tx.save_link_counts(&link).await?;
            tx.insert(&resolved.event(EventKind::WrongPassword, from, now)).await?;
            if link.wrong_attempts.len() == MOST_WRONG {
                Event::of_link(EventType::LinkLocked, &link).emit(&mut tx, "", now).await?;
            }
        }
        Ok(tx.commit().await?)
    }
}

/// A place in a link's queue, given up however its check ends.
struct Place {
    attempts: Arc<Attempts>,
    id: SecretHash,
    tried: Digest,
}

impl Drop for Place {
    fn drop(&mut self) {
        self.attempts.queues.remove_if_mut(&self.id, |_, queue| {
            queue.waiting.remove(&self.tried);
            queue.waiting.is_empty()
        });
    }
}

#[cfg(test)]
mod tests;
