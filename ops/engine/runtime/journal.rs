//! Usage and the audit of refusals, gathered in memory and written in numbered batches.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use postern_kernel::{Attribution, AuditEntry, Result};
use postern_store::{AuditRecord, Timestamp, Usage, new_id};

use crate::engine::Postern;

/// For each batch. Refusals that anyone can cause without end have their own room, so a flood of them hides no others.
const MOST_REFUSALS: usize = 5_000;
const MOST_CHEAP_REFUSALS: usize = 100;

#[derive(Default)]
struct Gathered {
    usage: HashMap<Attribution, Vec<(&'static str, u64)>>,
    refusals: Vec<AuditRecord>,
    cheap_refusals: Vec<AuditRecord>,
}

struct Batch {
    usage: Vec<Usage>,
    audit: Vec<AuditRecord>,
}

struct Writer {
    id: String,
    batch_number: i64,
    /// Kept unchanged until it is known to be stored.
    unconfirmed: Option<Batch>,
}

pub struct Journal {
    gathered: Mutex<Gathered>,
    writer: tokio::sync::Mutex<Writer>,
    pub dropped_refusals: AtomicU64,
}

impl Default for Journal {
    fn default() -> Self {
        let writer = Writer { id: new_id(), batch_number: 1, unconfirmed: None };
        Self { gathered: Mutex::default(), writer: writer.into(), dropped_refusals: AtomicU64::new(0) }
    }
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

    pub fn audit(&self, record: AuditRecord) {
        let mut gathered = self.gathered.lock();
        let (records, most) = match record.organization_id {
            Some(_) if record.status != 429 => (&mut gathered.refusals, MOST_REFUSALS),
            _ => (&mut gathered.cheap_refusals, MOST_CHEAP_REFUSALS),
        };
        if records.len() < most {
            records.push(record);
        } else {
            self.dropped_refusals.fetch_add(1, Relaxed);
        }
    }

    /// Stores all that was gathered before this call.
    pub async fn flush(&self, app: &Postern) -> Result<()> {
        let mut writer = self.writer.lock().await;
        writer.write(app).await?;
        writer.unconfirmed = std::mem::take(&mut *self.gathered.lock()).into_batch(app.now());
        writer.write(app).await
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
        // Instances that lock rows in one order cannot deadlock.
        usage.sort_by_cached_key(|row| {
            [&row.organization_id, &row.link_id, &row.project_id, &row.unit].map(String::clone)
        });
        let audit = [self.refusals, self.cheap_refusals].concat();
        (!usage.is_empty() || !audit.is_empty()).then_some(Batch { usage, audit })
    }
}

impl Writer {
    async fn write(&mut self, app: &Postern) -> Result<()> {
        let Some(batch) = &self.unconfirmed else { return Ok(()) };
        let mut tx = app.store.begin().await?;
        if tx.mark_batch(&self.id, self.batch_number, app.now()).await? {
            for usage in &batch.usage {
                tx.add_usage(usage).await?;
            }
            for record in &batch.audit {
                tx.insert(record).await?;
            }
        }
        tx.commit().await?;
        self.unconfirmed = None;
        self.batch_number += 1;
        Ok(())
    }
}
