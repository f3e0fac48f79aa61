//! Links that sign a user in to the console, once.

use postern_kernel::{Problem, Result};
use postern_store::{Job, JobKind, Principal, SignIn, Timestamp, Tx, new_id};
use schemars::JsonSchema;
use serde::Serialize;
use time::Duration;

use super::users::SelfOrAdmin;
use crate::access::Authorized;
use crate::secrets::NewToken;
use crate::state::{Call, Postern, transaction};

pub(super) const OWN_LIFE: Duration = Duration::minutes(10);
/// A colleague is not waiting for it.
const INVITATION_LIFE: Duration = Duration::days(3);
pub(super) const MAILS_AN_HOUR: usize = 5;

#[derive(Serialize, JsonSchema)]
pub struct SignInLink {
    /// Shown only here. Null if it is mailed.
    url: Option<String>,
    expires_at: Timestamp,
}

pub(super) fn require_console(app: &Postern) -> Result<()> {
    if app.settings.console {
        Ok(())
    } else {
        Err(Problem::conflict("console_off", "This server's console is turned off"))
    }
}

pub(super) fn new_sign_in(user: &Principal, issued_by: Option<&str>, mailed: bool, now: Timestamp) -> SignIn {
    SignIn {
        id: new_id(),
        organization_id: user.organization_id.clone(),
        user_id: user.id.clone(),
        code_hash: None,
        issued_by: issued_by.map(String::from),
        mailed,
        expires_at: now + if issued_by.is_none_or(|id| id == user.id) { OWN_LIFE } else { INVITATION_LIFE },
        created_at: now,
    }
}

/// Gives it a code in place of any other, and returns its URL. Browsers send no server a URL's fragment.
pub(crate) fn new_code(app: &Postern, sign_in: &mut SignIn) -> String {
    let code = NewToken::with_prefix("pc");
    sign_in.code_hash = Some(code.hash().to_vec());
    app.url(&format!("/console/#/sign-in/{}", code.reveal()))
}

/// The job makes the code, so the store never holds it.
pub(super) async fn queue_mail(tx: &mut Tx, sign_in: &SignIn, request_id: &str) -> Result<()> {
    tx.insert(sign_in).await?;
    let job = Job::new(JobKind::SendSignIn, &sign_in.id, &sign_in.organization_id, request_id, sign_in.created_at);
    Ok(tx.insert(&job).await?)
}

/// Counts only the links that members had mailed, so that strangers who ask by address cannot use them up.
async fn check_mail_limits(app: &Postern, tx: &mut Tx, user: &Principal) -> Result<()> {
    let Some(limits) = &app.settings.traffic else { return Ok(()) };
    let mut mailed = tx.mailed_sign_ins(&user.organization_id, app.now() - Duration::HOUR).await?;
    mailed.retain(|it| it.issued_by.is_some());
    let to_user = mailed.iter().filter(|it| it.user_id == user.id).count();
    if mailed.len() >= limits.mail_per_hour as usize || to_user >= MAILS_AN_HOUR {
        return Err(Problem::rate_limited("mail_rate_limited", "Too many sign-in links were mailed in an hour", 3600));
    }
    Ok(())
}

impl Authorized<Principal, SelfOrAdmin> {
    pub async fn issue_sign_in(&self, call: &mut Call, by_mail: bool) -> Result<SignInLink> {
        let app = &self.app;
        require_console(app)?;
        self.lock_accounts(call).await?;
        let mut sign_in = new_sign_in(self, Some(&self.caller.id), by_mail, app.now());
        if !by_mail {
            let url = Some(new_code(app, &mut sign_in));
            transaction(call).await?.insert(&sign_in).await?;
            return Ok(SignInLink { url, expires_at: sign_in.expires_at });
        }
        app.require_mail()?;
        if self.email.is_none() {
            return Err(Problem::invalid("by_mail", "The user has no address: set one with users.update"));
        }
        let request_id = call.request_id().to_owned();
        let tx = transaction(call).await?;
        check_mail_limits(app, tx, self).await?;
        queue_mail(tx, &sign_in, &request_id).await?;
        Ok(SignInLink { url: None, expires_at: sign_in.expires_at })
    }
}
