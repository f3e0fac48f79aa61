//! The job that hands a queued mail to the relay.

use std::sync::Arc;

use postern_kernel::{Problem, Result};
use postern_mail::{Message, Relay};
use postern_store::{Job, JobKind, JobStatus, Link, LinkStatus, Mail, MailStatus, Recipient, Tx};
use time::Duration;

use super::{Letter, PURPOSE};
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::links::live_target;
use crate::state::Postern;

pub(crate) struct MailSender {
    pub app: Arc<Postern>,
    pub relay: Arc<Relay>,
}

impl Worker for MailSender {
    const KIND: JobKind = JobKind::SendMail;
    const AT_ONCE: usize = 4;
    const GIVE_UP_AFTER: Duration = Duration::days(3);
    const GRACE: Duration = Duration::seconds(20);

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let mail: Mail = self.app.store.get(&job.subject_id).await?.ok_or_else(|| Problem::not_found("Mail"))?;
        let status = match self.addressee(&mail).await? {
            Some(to) => self.send(&mail, &to).await.map(|()| MailStatus::Sent)?,
            None => MailStatus::Cancelled,
        };
        let mut tx = job.begin().await?;
        tx.save(&Mail { status, sealed_message: None, error: None, ..mail }).await?;
        Ok(job.finish(tx).await?)
    }

    async fn note_failure(&self, tx: &mut Tx, job: &Job) -> Result<()> {
        let Some(mut mail) = tx.lock::<Mail>(&job.subject_id).await? else { return Ok(()) };
        mail.error = job.error.clone();
        if job.status == JobStatus::Failed {
            (mail.status, mail.sealed_message) = (MailStatus::Failed, None);
        }
        Ok(tx.save(&mail).await?)
    }
}

impl MailSender {
    /// None if the link in the mail would no longer open.
    async fn addressee(&self, mail: &Mail) -> Result<Option<String>> {
        let app = &self.app;
        let recipient = app.store.get::<Recipient>(&mail.recipient_id).await?;
        let Some(recipient) = recipient.filter(|recipient| recipient.revoked_at.is_none()) else { return Ok(None) };
        let link = app.store.get::<Link>(&recipient.link_id).await?;
        let Some(link) = link.filter(|link| link.status(app.now()) == LinkStatus::Active) else { return Ok(None) };
        match live_target(app, link.target_type, &link.target_id).await {
            Err(gone) if gone.status() == 404 => Ok(None),
            target => target.map(|_| Some(recipient.email)),
        }
    }

    async fn send(&self, mail: &Mail, to: &str) -> Result<(), Failure> {
        let text = mail.sealed_message.as_ref().and_then(|sealed| self.app.sealer.open(PURPOSE, sealed));
        let letter: Letter = serde_json::from_slice(&text.unwrap_or_default()).map_err(Problem::internal)?;
        let message = Message {
            id: &mail.id,
            to,
            subject: &letter.subject,
            body: &letter.body,
            html: letter.html.as_deref(),
            sender: letter.sender.as_deref(),
            reply_to: letter.reply_to.as_deref(),
        };
        self.relay.send(message).await.map_err(not_sent)
    }
}

pub(super) fn not_sent(failure: postern_mail::Failure) -> Failure {
    let (cause, permanent) = match failure {
        postern_mail::Failure::Temporary(cause) => (cause, false),
        postern_mail::Failure::Permanent(cause) => (cause, true),
    };
    Failure { problem: Problem::unavailable("mail_not_sent", cause), permanent }
}
