//! Sessions: credentials that act as their user, and end by themselves.

use postern_kernel::{Entity, Guard, Problem, Result};
use postern_store::{Principal, Session, SignIn, Timestamp, new_id};
use schemars::JsonSchema;
use serde::Serialize;
use time::Duration;

use super::sign_ins::require_console;
use super::users::SelfOrAdmin;
use crate::access::{Authorized, attribute_to, rules_all};
use crate::secrets::{NewToken, Secret, SecretHash};
use crate::state::{Call, Postern, transaction};

const LIFE: Duration = Duration::days(7);

/// The sign-in that this code belongs to, while it is unused and both its user and its issuer are valid.
pub struct SignInCode(pub Secret);

pub struct SigningIn(SignIn);

#[derive(Serialize, JsonSchema)]
pub struct NewSession {
    id: String,
    /// A credential like the user's own token. Shown only here.
    token: String,
    expires_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
pub struct ListedSession {
    #[serde(flatten)]
    session: Session,
    /// This call came with it.
    current: bool,
}

fn refused() -> Problem {
    Problem::new(401, "invalid_sign_in", "This sign-in link is unknown, used or expired")
}

impl Guard<Postern> for SignInCode {
    const PUBLIC: bool = true;

    type Permit = SigningIn;
    type Proof = SigningIn;

    async fn authorize(self, call: &mut Call) -> Result<SigningIn> {
        let app = call.host();
        require_console(&app)?;
        let sign_in =
            app.store.sign_in_by_code(&SecretHash::of(self.0.expose().as_bytes())).await?.ok_or_else(refused)?;
        attribute_to(call, &sign_in.organization_id);
        call.concerns(Entity::new("user", &sign_in.user_id));
        let may_issue = |it: &Principal| it.is_valid(app.now()) && (it.id == sign_in.user_id || rules_all(it));
        for id in sign_in.issued_by.iter().chain([&sign_in.user_id]) {
            app.store.get::<Principal>(id).await?.filter(may_issue).ok_or_else(refused)?;
        }
        if app.now() < sign_in.expires_at { Ok(SigningIn(sign_in)) } else { Err(refused()) }
    }

    async fn clear(permit: SigningIn, _: &mut Call) -> Result<SigningIn> {
        Ok(permit)
    }
}

impl SigningIn {
    pub async fn begin_session(&self, call: &mut Call, label: Option<String>) -> Result<NewSession> {
        let (now, address, token) = (call.host().now(), call.address(), NewToken::with_prefix("pw"));
        let tx = transaction(call).await?;
        let unused = tx.lock::<SignIn>(&self.0.id).await?.filter(|it| it.code_hash == self.0.code_hash);
        tx.save(&SignIn { code_hash: None, expires_at: now, ..unused.ok_or_else(refused)? }).await?;
        let session = Session {
            id: new_id(),
            user_id: self.0.user_id.clone(),
            secret_hash: token.hash().to_vec(),
            issued_by: self.0.issued_by.clone(),
            label,
            address: address.map(|address| address.to_string()),
            expires_at: now + LIFE,
            created_at: now,
        };
        tx.insert(&session).await?;
        Ok(NewSession { id: session.id, token: token.reveal(), expires_at: session.expires_at })
    }
}

impl Authorized<Principal, SelfOrAdmin> {
    pub async fn sessions(&self) -> Result<Vec<ListedSession>> {
        let listed =
            |session: Session| ListedSession { current: session.secret_hash == self.caller.secret_hash, session };
        Ok(self.app.store.sessions(&self.id, self.app.now()).await?.into_iter().map(listed).collect())
    }

    /// With no `id`, all of them, and the links that could begin more.
    pub async fn end_sessions(&self, call: &mut Call, id: Option<&str>) -> Result<()> {
        let tx = transaction(call).await?;
        if id.is_none() {
            tx.end_sign_ins(&self.id, self.app.now()).await?;
        }
        if tx.end_sessions(&self.id, id).await? || id.is_none() { Ok(()) } else { Err(Problem::not_found("Session")) }
    }
}
