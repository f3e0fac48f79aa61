//! Queueing mail that tells a sharer of their link or budget, in the transaction of what it tells of.

use postern_kernel::Result;
use postern_store::{EventKind, Job, JobKind, Link, LinkEvent, Notice, Timestamp, Told, Tx, new_id};
use time::Duration;
use time::macros::format_description;

const MOST_IN_AN_HOUR: i64 = 10;

pub fn in_words(at: Timestamp) -> String {
    let format = format_description!("[day padding:none] [month repr:long] [year], [hour]:[minute] UTC");
    at.date_time().format(format).unwrap_or_else(|_| at.to_string())
}

pub fn name_of(link: &Link) -> String {
    let label = link.label.as_ref().filter(|label| !label.trim().is_empty());
    label.map_or_else(|| link.id.clone(), |label| format!("\"{label}\""))
}

/// True only the first time, on any instance.
pub async fn is_news(tx: &mut Tx, id: String) -> Result<bool> {
    Ok(tx.insert_if_new(&Told { id }).await?)
}

pub async fn queue(tx: &mut Tx, notice: Notice, organization_id: &str, request_id: &str) -> Result<()> {
    tx.insert(&notice).await?;
    Ok(tx.insert(&Job::new(JobKind::SendNotice, &notice.id, organization_id, request_id, notice.due_at)).await?)
}

/// Of a view, a download or a use, if it is its recipient's first. All who hold the link's own token count as one
/// recipient. The transaction must have locked the link.
pub async fn of_visit(tx: &mut Tx, link: &Link, event: &LinkEvent, request_id: &str) -> Result<()> {
    let Some(user_id) = link.created_by.clone().filter(|_| link.notify) else { return Ok(()) };
    let (id, recipient_id) = (&link.id, event.recipient_id.as_deref().unwrap_or_default());
    if !is_news(tx, format!("{} {id} {recipient_id}", event.kind.as_str())).await? {
        return Ok(());
    }
    let (who, name) = (event.recipient.as_deref().unwrap_or("Someone"), name_of(link));
    let did = match event.kind {
        EventKind::Download => "downloaded from",
        EventKind::Used => "used",
        EventKind::View | EventKind::WrongPassword => "opened",
    };
    let file = event.file_name.as_ref().map(|name| format!("The file was {name}.\n")).unwrap_or_default();
    let body = format!(
        "{who} {did} your link {name} for the first time on {}.\n{file}\n\
         Its history: postern links show {id}\nTo stop these mails: postern links update {id} --no-notify\n",
        in_words(event.created_at)
    );
    // Past the limit, a mail waits until it has room.
    let room_at = tx.nth_latest_notice(id, MOST_IN_AN_HOUR - 1).await?.map(|notice| notice.due_at + Duration::HOUR);
    let due_at = room_at.map_or(event.created_at, |at| at.max(event.created_at));
    let notice = Notice {
        id: new_id(),
        link_id: Some(id.clone()),
        user_id,
        subject: format!("{who} {did} {name}"),
        body,
        due_at,
    };
    queue(tx, notice, &link.organization_id, request_id).await
}
