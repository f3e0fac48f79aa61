//! Asking for a sign-in link by address, which anyone may do.
//!
//! The call only queues a job, and the job looks the address up. So neither the answer nor its time tells whether the
//! address is a user's.

use std::sync::Arc;

use postern_kernel::{Guard, Problem, Result};
use postern_store::{Job, JobKind, Organization, Principal, SignIn, Tx};
use time::Duration;

use super::sign_ins::{MAILS_AN_HOUR, OWN_LIFE, new_sign_in, queue_mail, require_console};
use crate::fields::Email;
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::state::{Call, Postern, transaction};

const ORGANIZATIONS_OF_AN_ADDRESS: i64 = 10;
/// Also when the links are used or ended one after another, which no stranger can do.
const MOST_MAILS_AN_HOUR: usize = 20;
const SEAL_PURPOSE: &str = "sign-in request";

/// Lets everyone in, to ask for a sign-in link and nothing else.
pub struct Anyone;

impl Guard<Postern> for Anyone {
    const PUBLIC: bool = true;

    type Permit = Self;
    type Proof = Self;

    async fn authorize(self, _: &mut Call) -> Result<Self> {
        Ok(self)
    }

    async fn clear(permit: Self, _: &mut Call) -> Result<Self> {
        Ok(permit)
    }
}

impl Anyone {
    pub async fn request_sign_in(&self, call: &mut Call, email: &Email) -> Result<()> {
        let app = call.host();
        require_console(&app).and(app.require_mail())?;
        // Sealing gives each request a job of its own. The runner is not woken, so its work does not slow the
        // caller's next request either.
        let sealed_address = app.sealer.seal_text(SEAL_PURPOSE, email.0.as_bytes());
        let job = Job::new(JobKind::AnswerSignInRequest, &sealed_address, "", call.request_id(), app.now());
        Ok(transaction(call).await?.insert(&job).await?)
    }
}

/// The job that queues a mail for each user with the address that was asked for.
pub(crate) struct SignInRequests(pub Arc<Postern>);

impl Worker for SignInRequests {
    const KIND: JobKind = JobKind::AnswerSignInRequest;
    const AT_ONCE: usize = 4;
    /// Nobody waits longer for a link.
    const GIVE_UP_AFTER: Duration = Duration::HOUR;
    const GRACE: Duration = Duration::seconds(2);

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let app = &self.0;
        let opened = app.sealer.open_text(SEAL_PURPOSE, &job.subject_id).and_then(|it| String::from_utf8(it).ok());
        let address = opened.ok_or_else(|| Problem::internal("a seal does not open"))?;
        let mut users = app.store.users_by_email(&address, ORGANIZATIONS_OF_AN_ADDRESS).await?;
        // Two jobs must take their locks in the same order.
        users.sort_by(|one, other| one.organization_id.cmp(&other.organization_id));
        let mut tx = job.begin().await?;
        for user in users {
            tx.lock::<Organization>(&user.organization_id).await?;
            if let Some(life) = life_of_next_link(app, &mut tx, &user).await? {
                let now = app.now();
                let sign_in = SignIn { expires_at: now + life, ..new_sign_in(&user, None, true, now) };
                queue_mail(&mut tx, &sign_in, &job.request_id).await?;
            }
        }
        Ok(job.finish(tx).await?)
    }
}

/// None if no link is to be mailed now.
///
/// A limit on mail must not let a stranger lock a user out. So the link that reaches a limit outlasts the hour that
/// the limit counts, and a request goes unanswered only while the mailbox holds such a link.
async fn life_of_next_link(app: &Postern, tx: &mut Tx, user: &Principal) -> Result<Option<Duration>> {
    let Some(limits) = &app.settings.traffic else { return Ok(Some(OWN_LIFE)) };
    let now = app.now();
    let mut mailed = tx.mailed_sign_ins(&user.organization_id, now - Duration::HOUR).await?;
    mailed.retain(|it| it.issued_by.is_none());
    let to_user: Vec<_> = mailed.iter().filter(|it| it.user_id == user.id).collect();

    // Past the organization's limit, as many mails again are kept for users who have no working link.
    let organization_limit = limits.mail_per_hour as usize;
    if to_user.len() >= MOST_MAILS_AN_HOUR || mailed.len() >= 2 * organization_limit {
        return Ok(None);
    }
    let mails_left = MAILS_AN_HOUR.saturating_sub(to_user.len()).min(organization_limit.saturating_sub(mailed.len()));
    let has_lasting_link = to_user.iter().any(|it| it.expires_at >= now + OWN_LIFE);
    Ok(match mails_left {
        0 if has_lasting_link => None,
        0 | 1 => Some(Duration::HOUR + OWN_LIFE),
        _ => Some(OWN_LIFE),
    })
}
