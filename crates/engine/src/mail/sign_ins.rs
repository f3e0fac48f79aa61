//! The job that makes a sign-in link and hands it to the relay.

use std::sync::Arc;

use postern_kernel::Result;
use postern_mail::{Message, Relay};
use postern_store::{JobKind, Principal, SignIn, new_id};
use time::Duration;

use super::html;
use super::sender::not_sent;
use crate::access::organization_record;
use crate::accounts::new_code;
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::notices::in_words;
use crate::state::Postern;

pub(crate) struct SignInSender {
    pub app: Arc<Postern>,
    pub relay: Arc<Relay>,
}

impl Worker for SignInSender {
    const KIND: JobKind = JobKind::SendSignIn;
    const AT_ONCE: usize = 4;
    const GIVE_UP_AFTER: Duration = Duration::days(3);
    const GRACE: Duration = Duration::seconds(20);

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let (app, mut tx) = (&self.app, job.begin().await?);
        let Some(mut sign_in) = tx.lock::<SignIn>(&job.subject_id).await?.filter(|it| app.now() < it.expires_at) else {
            return Ok(job.finish(tx).await?);
        };
        let user = app.store.get::<Principal>(&sign_in.user_id).await?.filter(|user| user.is_valid(app.now()));
        let Some(to) = user.and_then(|user| user.email) else { return Ok(job.finish(tx).await?) };
        let url = new_code(app, &mut sign_in);
        tx.save(&sign_in).await?;
        tx.commit().await?;

        let organization = organization_record(app, &sign_in.organization_id).await?.name;
        let (subject, opening) = match sign_in.issued_by.is_some_and(|id| id != sign_in.user_id) {
            true => (format!("You are invited to {organization}"), "An admin has invited you to join"),
            false => (format!("Sign in to {organization}"), "Here is your link to sign in to"),
        };
        let body = format!(
            "{opening} {organization}:\n\n{url}\n\nIt works once, until {}. Do not pass it on. If you did not expect it, ignore this mail.\n",
            in_words(sign_in.expires_at)
        );
        // Each attempt has another code, so no mailbox may take it for a repeat.
        let (id, html) = (new_id(), html::of(&body, &url));
        let message = Message {
            id: &id,
            to: &to,
            subject: &subject,
            body: &body,
            html: Some(&html),
            sender: None,
            reply_to: None,
        };
        self.relay.send(message).await.map_err(not_sent)?;
        Ok(job.finish(job.begin().await?).await?)
    }
}
