//! The job that hands a notice to the relay.

use std::sync::Arc;

use postern_kernel::Result;
use postern_mail::{Message, Relay};
use postern_store::{JobKind, Link, Notice, Principal};
use time::Duration;

use super::sender::not_sent;
use crate::access::rules_all;
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::state::Postern;

pub(crate) struct NoticeSender {
    pub app: Arc<Postern>,
    pub relay: Arc<Relay>,
}

impl Worker for NoticeSender {
    const KIND: JobKind = JobKind::SendNotice;
    const AT_ONCE: usize = 4;
    const GIVE_UP_AFTER: Duration = Duration::days(3);
    const GRACE: Duration = Duration::seconds(20);

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        if let Some(notice) = self.app.store.get::<Notice>(&job.subject_id).await?
            && let Some(to) = &self.addressee(&notice).await?
        {
            let Notice { id, subject, body, .. } = &notice;
            let message = Message { id, to, subject, body, html: None, sender: None, reply_to: None };
            self.relay.send(message).await.map_err(not_sent)?;
        }
        Ok(job.finish(job.begin().await?).await?)
    }
}

impl NoticeSender {
    /// None for a user who has no address, or may no longer know what the notice says.
    async fn addressee(&self, notice: &Notice) -> Result<Option<String>> {
        let store = &self.app.store;
        let user = store.get::<Principal>(&notice.user_id).await?.filter(|user| user.is_valid(self.app.now()));
        let Some(user) = user else { return Ok(None) };
        let mut may_know = rules_all(&user);
        if let Some(id) = notice.link_id.as_ref().filter(|_| !may_know)
            && let Some(link) = store.get::<Link>(id).await?
        {
            may_know = store.memberships(&user.id).await?.iter().any(|member| member.project_id == link.project_id);
        }
        Ok(user.email.filter(|_| may_know))
    }
}
