//! Usage, the times at which links were used, and the audit of refusals, gathered in memory and written in numbered batches.

use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use postern_kernel::{Attribution, AuditEntry, Result};
use postern_store::{AuditRecord, Store, Timestamp, Usage, new_id};
use quick_cache::sync::Cache;

use crate::clock::Clock;

/// For each batch. Refusals that anyone can cause without end have their own room, so a flood of them hides no others.
const MOST_REFUSALS: usize = 5_000;
const MOST_CHEAP_REFUSALS: usize = 100;

#[derive(Default)]
struct Gathered {
    usage: HashMap<Attribution, Vec<(&'static str, u64)>>,
    /// In order, so that instances lock them in one order.
    used_links: BTreeSet<String>,
    last_use: Option<Timestamp>,
    refusals: Vec<AuditRecord>,
    cheap_refusals: Vec<AuditRecord>,
}

struct Batch {
    usage: Vec<Usage>,
    used_links: Vec<String>,
    last_use: Option<Timestamp>,
    audit: Vec<AuditRecord>,
}

struct Writer {
    id: String,
    batch_number: i64,
    /// Kept unchanged until it is known to be stored.
    unconfirmed: Option<Batch>,
}

pub struct Journal {
    store: Store,
    clock: Clock,
    /// Who has met a traffic limit with which operation, and in which minute.
    rate_limited: Cache<String, ()>,
    gathered: Mutex<Gathered>,
    writer: tokio::sync::Mutex<Writer>,
    pub dropped_refusals: AtomicU64,
}

pub fn audit_record(entry: &AuditEntry<'_>, now: Timestamp) -> AuditRecord {
    AuditRecord {
        id: new_id(),
        organization_id: entry.attribution.organization_id.clone(),
        project_id: entry.attribution.project_id.clone(),
        principal_id: entry.principal_id.map(String::from),
        link_id: entry.attribution.via.clone(),
        operation: entry.operation.into(),
        status: entry.status.into(),
        code: entry.code.map(String::from),
        subject_type: entry.subject.map(|subject| subject.kind.into()),
        subject_id: entry.subject.map(|subject| subject.id.clone()),
        address: entry.address.map(|address| address.to_string()),
        request_id: entry.request_id.into(),
        created_at: now,
    }
}

impl Journal {
    pub fn new(store: Store, clock: Clock) -> Self {
        Self {
            store,
            clock,
            rate_limited: Cache::new(10_000),
            gathered: Mutex::default(),
            writer: Writer { id: new_id(), batch_number: 1, unconfirmed: None }.into(),
            dropped_refusals: AtomicU64::new(0),
        }
    }

    pub fn bill(&self, attribution: &Attribution, unit: &'static str, quantity: u64) {
        let mut gathered = self.gathered.lock();
        let Some(units) = gathered.usage.get_mut(attribution) else {
            gathered.usage.insert(attribution.clone(), vec![(unit, quantity)]);
            return;
        };
        match units.iter_mut().find(|(name, _)| *name == unit) {
            Some((_, sum)) => *sum += quantity,
            None => units.push((unit, quantity)),
        }
    }

    /// Moves the link's `last_accessed_at` on with the next batch, so that a tile needs no write of its own.
    pub fn stamp(&self, link_id: &str) {
        let mut gathered = self.gathered.lock();
        gathered.last_use = Some(self.clock.now());
        if !gathered.used_links.contains(link_id) {
            gathered.used_links.insert(link_id.into());
        }
    }

    pub fn audit(&self, entry: &AuditEntry<'_>) {
        let record = audit_record(entry, self.clock.now());
        // Else a caller past the limit could still fill the store.
        let repeated = entry.code == Some("rate_limited") && {
            let minute = record.created_at.micros() / 60_000_000;
            let who = format!("{:?} {:?} {} {minute}", entry.principal_id, entry.address, entry.operation);
            let known = self.rate_limited.contains_key(&who);
            self.rate_limited.insert(who, ());
            known
        };
        let mut gathered = self.gathered.lock();
        let (records, most) = match record.organization_id {
            Some(_) if record.status != 429 => (&mut gathered.refusals, MOST_REFUSALS),
            _ => (&mut gathered.cheap_refusals, MOST_CHEAP_REFUSALS),
        };
        if !repeated && records.len() < most {
            records.push(record);
        } else {
            self.dropped_refusals.fetch_add(1, Relaxed);
        }
    }

    /// Stores all that was gathered before this call.
    pub async fn flush(&self) -> Result<()> {
        let mut writer = self.writer.lock().await;
        writer.write(&self.store, self.clock.now()).await?;
        writer.unconfirmed = std::mem::take(&mut *self.gathered.lock()).into_batch(self.clock.now());
        writer.write(&self.store, self.clock.now()).await
    }
}

impl Gathered {
    fn into_batch(self, now: Timestamp) -> Option<Batch> {
        let mut usage = Vec::new();
        for (payer, units) in self.usage {
            let Some(organization_id) = payer.organization_id else { continue };
            usage.extend(units.into_iter().map(|(unit, quantity)| Usage {
                organization_id: organization_id.clone(),
                month: now.month(),
                link_id: payer.via.clone().unwrap_or_default(),
                project_id: payer.project_id.clone().unwrap_or_default(),
                unit: unit.into(),
                quantity: quantity as i64,
            }));
        }
        let audit = [self.refusals, self.cheap_refusals].concat();
        let used_links = Vec::from_iter(self.used_links);
        let is_empty = usage.is_empty() && audit.is_empty() && used_links.is_empty();
        (!is_empty).then_some(Batch { usage, used_links, last_use: self.last_use, audit })
    }
}

impl Writer {
    async fn write(&mut self, store: &Store, now: Timestamp) -> Result<()> {
        let Some(batch) = &self.unconfirmed else { return Ok(()) };
        let mut tx = store.begin().await?;
        if tx.mark_batch(&self.id, self.batch_number, now).await? {
            if let Some(at) = batch.last_use {
                tx.stamp_links(&batch.used_links, at).await?;
            }
            tx.add_usage(&batch.usage).await?;
            tx.insert_all(&batch.audit).await?;
        }
        tx.commit().await?;
        self.unconfirmed = None;
        self.batch_number += 1;
        Ok(())
    }
}
