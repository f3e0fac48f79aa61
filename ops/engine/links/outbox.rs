//! Queued mail, and its delivery over SMTP.

use futures_util::{StreamExt, stream};
use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};
use postern_store::{Link, LinkStatus, Mail, MailStatus, MailTemplate, Recipient};
use time::Duration;
use tokio_util::sync::CancellationToken;

use crate::engine::MailSettings;
use crate::prelude::*;

const PURPOSE: &str = "mail";
const SENDERS: usize = 4;
/// A claim outlasts the longest attempt, so no mail has two senders.
const ATTEMPT: std::time::Duration = std::time::Duration::from_secs(20);
const CLAIM: Duration = Duration::seconds(30);
const GIVE_UP_AFTER: Duration = Duration::days(3);

pub struct Relay {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
}

impl Relay {
    /// Its errors leave out the URL, which may hold a password.
    pub fn new(settings: &MailSettings) -> Result<Self, String> {
        let forms = "the SMTP URL must be smtp://host:port, smtp://user:password@host:port?tls=required or smtps://…";
        let transport = AsyncSmtpTransport::<Tokio1Executor>::from_url(&settings.smtp_url).map_err(|_| forms)?.build();
        let from = settings.from.parse().map_err(|_| "the sender of mail must be an address, or `Name <address>`")?;
        Ok(Self { transport, from })
    }
}

pub fn queued(app: &Postern, link: &Link, recipient: &Recipient, text: &MailTemplate) -> Result<Mail> {
    Ok(Mail {
        id: new_id(),
        organization_id: link.organization_id.clone(),
        recipient_id: recipient.id.clone(),
        status: MailStatus::Queued,
        sealed_message: Some(app.sealer.seal(PURPOSE, &serde_json::to_vec(text).map_err(Problem::internal)?)),
        attempts: 0,
        due_at: app.now(),
        error: None,
        created_at: app.now(),
    })
}

pub async fn send_due(app: &Postern, stop: &CancellationToken) -> Result<()> {
    let Some(relay) = &app.relay else { return Ok(()) };
    let due = app.store.due_mail(app.now()).await?;
    let attempt =
        |mail: Mail| async move { if stop.is_cancelled() { Ok(()) } else { attempt(app, relay, &mail.id).await } };
    let outcomes: Vec<_> = stream::iter(due).map(attempt).buffer_unordered(SENDERS).collect().await;
    outcomes.into_iter().collect()
}

async fn attempt(app: &Postern, relay: &Relay, id: &str) -> Result<()> {
    let now = app.now();
    let mut tx = app.store.begin().await?;
    let due = |mail: &Mail| mail.status == MailStatus::Queued && mail.due_at <= now;
    let Some(mut mail) = tx.lock(id).await?.filter(due) else { return Ok(()) };
    (mail.attempts, mail.due_at) = (mail.attempts + 1, now + CLAIM);
    tx.save(&mail).await?;
    tx.commit().await?;

    (mail.status, mail.error) = match compose(app, relay, &mail).await? {
        None => (MailStatus::Cancelled, None),
        Some(message) => match tokio::time::timeout(ATTEMPT, relay.transport.send(message)).await {
            Ok(Ok(_)) => (MailStatus::Sent, None),
            Ok(Err(error)) => {
                let code = error.status().map(|code| code.to_string());
                // 53x is about our login, which the operator can put right.
                let hopeless = error.is_permanent() && !code.as_ref().is_some_and(|code| code.starts_with("53"));
                // A relay's own words may quote the message, token and all.
                let cause = code.map_or_else(|| error.to_string(), |code| format!("the relay answered {code}"));
                (if hopeless { MailStatus::Failed } else { MailStatus::Queued }, Some(cause))
            }
            Err(_) => (MailStatus::Queued, Some("the relay did not answer in time".into())),
        },
    };
    if let Some(cause) = &mail.error {
        tracing::warn!(mail = id, attempt = mail.attempts, cause, "mail not sent");
    }
    let age = Duration::microseconds(app.now().micros() - mail.created_at.micros());
    if mail.status == MailStatus::Queued && age > GIVE_UP_AFTER {
        mail.status = MailStatus::Failed;
    }
    mail.due_at = app.now() + (age / 4i32).clamp(Duration::SECOND, Duration::minutes(15));
    mail.sealed_message.take_if(|_| mail.status != MailStatus::Queued);

    let mut tx = app.store.begin().await?;
    if tx.lock::<Mail>(id).await?.is_some_and(|stored| stored.attempts == mail.attempts) {
        tx.save(&mail).await?;
    }
    Ok(tx.commit().await?)
}

/// None if the link in it would no longer open.
async fn compose(app: &Postern, relay: &Relay, mail: &Mail) -> Result<Option<Message>> {
    let recipient = app.store.get::<Recipient>(&mail.recipient_id).await?;
    let Some(recipient) = recipient.filter(|recipient| recipient.revoked_at.is_none()) else { return Ok(None) };
    if app.store.get::<Link>(&recipient.link_id).await?.is_none_or(|link| link.status(app.now()) != LinkStatus::Active)
    {
        return Ok(None);
    }
    let text = mail.sealed_message.as_ref().and_then(|sealed| app.sealer.open(PURPOSE, sealed));
    let text: MailTemplate = serde_json::from_slice(&text.unwrap_or_default()).map_err(Problem::internal)?;
    let message = Message::builder()
        .from(relay.from.clone())
        .to(Mailbox::new(None, recipient.email.parse().map_err(Problem::internal)?))
        .subject(text.subject)
        // The same on every attempt, so that a mailbox can drop the repeat of a send whose answer was lost.
        .message_id(Some(format!("<{}@{}>", mail.id, relay.from.email.domain())))
        .header(ContentType::TEXT_PLAIN);
    message.body(text.body).map(Some).map_err(Problem::internal)
}
