//! What a visit leaves behind: the link's history, a notice and an event.

use postern_kernel::Result;
use postern_store::{EventKind, EventType, Link, LinkEvent};
use serde_json::json;

use super::redemption::Redeemed;
use crate::events::Event;
use crate::notices;
use crate::state::{Call, transaction};

impl<P> Redeemed<P> {
    /// A download of this file, or else a view. The call's transaction must have locked the link.
    pub(super) async fn record(&self, call: &mut Call, link: &Link, file_name: Option<&str>) -> Result<()> {
        let (kind, event_type) = match file_name {
            None => (EventKind::View, EventType::LinkViewed),
            Some(_) => (EventKind::Download, EventType::LinkDownloaded),
        };
        let (request_id, now) = (call.request_id().to_owned(), call.host().now());
        let event =
            LinkEvent { file_name: file_name.map(String::from), ..self.resolved.event(kind, call.address(), now) };
        let tx = transaction(call).await?;
        tx.insert(&event).await?;
        notices::of_visit(tx, link, &event, &request_id).await?;
        let about = json!({"recipient": event.recipient, "file_name": event.file_name});
        Event::of_link(event_type, link).with(about).emit(tx, &request_id, now).await
    }
}
