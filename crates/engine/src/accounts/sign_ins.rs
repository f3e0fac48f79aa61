//! Links that sign a user in to the console, once.

use postern_kernel::{Guard, Problem, Result};
use postern_store::{Job, JobKind, Organization, Principal, SignIn, Timestamp, new_id};
use schemars::JsonSchema;
use serde::Serialize;
use time::Duration;

use super::users::SelfOrAdmin;
use crate::access::Authorized;
use crate::fields::Email;
use crate::secrets::NewToken;
use crate::state::{Call, Postern, transaction};

const OWN_LIFE: Duration = Duration::minutes(10);
/// A colleague is not waiting for it.
const INVITATION_LIFE: Duration = Duration::days(3);
const MAILS_AN_HOUR: usize = 5;
const ORGANIZATIONS_OF_AN_ADDRESS: i64 = 10;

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

fn new_sign_in(user: &Principal, issued_by: Option<&str>, mailed: bool, now: Timestamp) -> SignIn {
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

/// False past the limits on such mail. The job makes the code, so the store never holds it.
async fn queue_mail(call: &mut Call, sign_in: &SignIn) -> Result<bool> {
    let (app, request_id) = (call.host(), call.request_id().to_owned());
    let tx = transaction(call).await?;
    tx.lock::<Organization>(&sign_in.organization_id).await?;
    let mailed = tx.mailed_sign_ins(&sign_in.organization_id, app.now() - Duration::HOUR).await?;
    // Apart, so that strangers who ask by address cannot use up an admin's invitations.
    let alike = Vec::from_iter(mailed.iter().filter(|it| it.issued_by.is_some() == sign_in.issued_by.is_some()));
    let is_limited = app.settings.traffic.as_ref().is_some_and(|limits| {
        alike.len() >= limits.mail_per_hour as usize
            || alike.iter().filter(|it| it.user_id == sign_in.user_id).count() >= MAILS_AN_HOUR
    });
    if !is_limited {
        tx.insert(sign_in).await?;
        tx.insert(&Job::new(JobKind::SendSignIn, &sign_in.id, &sign_in.organization_id, &request_id, app.now()))
            .await?;
    }
    Ok(!is_limited)
}

impl Authorized<Principal, SelfOrAdmin> {
    pub async fn issue_sign_in(&self, call: &mut Call, by_mail: bool) -> Result<SignInLink> {
        let app = &self.app;
        require_console(app)?;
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
        match queue_mail(call, &sign_in).await? {
            true => Ok(SignInLink { url: None, expires_at: sign_in.expires_at }),
            false => {
                Err(Problem::rate_limited("mail_rate_limited", "Too many sign-in links were mailed in an hour", 3600))
            }
        }
    }
}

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
    /// Its outcome tells nothing of the address, and neither does a limit that it meets.
    pub async fn request_sign_in(&self, call: &mut Call, email: &Email) -> Result<()> {
        let app = call.host();
        require_console(&app).and(app.require_mail())?;
        for user in app.store.users_by_email(&email.0, ORGANIZATIONS_OF_AN_ADDRESS).await? {
            queue_mail(call, &new_sign_in(&user, None, true, app.now())).await?;
        }
        Ok(())
    }
}
