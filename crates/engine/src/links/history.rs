//! What a visit leaves behind: the link's history, a notice and an event.

use std::sync::Arc;

use postern_kernel::Result;
use postern_store::{EventKind, EventType, Link, LinkEvent, ResolvedLink, Store, Tx};
use serde_json::json;
use time::Duration;

use super::redemption::Redeemed;
use crate::events::Event;
use crate::notices;
use crate::state::{Call, transaction};

/// A token's use without a view or a download goes into the history at most this often.
const USE_INTERVAL: Duration = Duration::HOUR;

impl<P> Redeemed<P> {
    /// A download of this file, or else a view. The call's transaction must have locked the link.
    pub(super) async fn record(&self, call: &mut Call, link: &Link, file_name: Option<&str>) -> Result<()> {
        let (kind, event_type) = match file_name {
            None => (EventKind::View, EventType::LinkViewed),
            Some(_) => (EventKind::Download, EventType::LinkDownloaded),
        };
        let request_id = call.request_id().to_owned();
        let event = self.resolved.event(kind, call.address(), call.host().now());
        let event = LinkEvent { file_name: file_name.map(String::from), ..event };
        publish(transaction(call).await?, link, &event, event_type, &request_id).await
    }

    /// Makes the call leave a trace even if it counts neither a view nor a download, as those of a GIS do.
    pub(super) fn trace_use(&self, call: &mut Call) {
        let resolved = Arc::clone(&self.resolved);
        call.after_success(move |call| {
            if call.has_metered("views") || call.has_metered("downloads") {
                return Box::pin(async {});
            }
            let app = call.host();
            let now = app.now();
            app.journal.stamp(&resolved.link.id);
            if resolved.key_used_at.is_some_and(|at| now < at + USE_INTERVAL) {
                return Box::pin(async {});
            }
            let event = resolved.event(EventKind::Used, call.address(), now);
            let request_id = call.request_id().to_owned();
            let key_hash = resolved.key_hash.clone();
            let write = record_use(app.store.clone(), resolved, event, request_id);
            Box::pin(async move { app.use_stamps.attempt(&key_hash, now, write).await })
        });
    }
}

async fn record_use(store: Store, resolved: Arc<ResolvedLink>, event: LinkEvent, request_id: String) -> Result<()> {
    let now = event.created_at;
    let mut tx = store.begin().await?;
    let Some(link) = tx.lock::<Link>(&resolved.link.id).await? else { return Ok(()) };
    if !tx.mark_key_used(&resolved.key_hash, now - USE_INTERVAL, now).await? {
        return Ok(());
    }
    tx.stamp_links(std::slice::from_ref(&link.id), now).await?;
    publish(&mut tx, &link, &event, EventType::LinkUsed, &request_id).await?;
    Ok(tx.commit().await?)
}

/// Adds an event to the history, and tells the link's maker and the subscribers. The link must be locked.
async fn publish(tx: &mut Tx, link: &Link, event: &LinkEvent, event_type: EventType, request_id: &str) -> Result<()> {
    tx.insert(event).await?;
    notices::of_visit(tx, link, event, request_id).await?;
    let about = json!({"recipient": event.recipient, "file_name": event.file_name});
    Event::of_link(event_type, link).with(about).emit(tx, request_id, event.created_at).await
}
