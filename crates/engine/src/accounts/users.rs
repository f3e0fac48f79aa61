//! Users, and who may manage them.

use postern_kernel::{Entity, Guard, Problem, Result};
use postern_store::{Organization, Principal, PrincipalKind};

use super::caller::{colleague, lock_active, refusal_for};
use super::dependents::{Dependents, DependentsPreview, Loss};
use super::setup::{issue_credential, new_principal};
use crate::access::{Admin, Administers, Authorized, Level};
use crate::fields::Email;
use crate::secrets::NewToken;
use crate::state::{Call, Postern, transaction};

/// The user with this id, for an admin of their organization.
pub struct OnUser(pub String);

/// The user with this id, or else the caller: for that user, or an admin of their organization.
pub struct OnUserToken(pub Option<String>);

pub struct SelfOrAdmin;

impl Guard<Postern> for OnUser {
    type Permit = Authorized<Principal, Admin>;
    type Proof = Self::Permit;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        let user = colleague(call, &self.0, PrincipalKind::User).await?;
        let admin = Admin::in_organization(Some(&user.organization_id)).authorize(call).await;
        Ok(admin.map_err(|refusal| refusal_for(&user, refusal))?.map(|_| user))
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        Ok(permit)
    }
}

impl Guard<Postern> for OnUserToken {
    type Permit = Authorized<Principal, SelfOrAdmin>;
    type Proof = Self::Permit;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        let caller = call.principal()?.clone();
        if caller.kind == PrincipalKind::User && self.0.as_ref().is_none_or(|id| *id == caller.id) {
            call.concerns(Entity::new("user", &caller.id));
            return Ok(Authorized::new(call, caller.clone(), caller.organization_id.clone(), caller));
        }
        let Some(id) = self.0 else {
            Admin::in_organization(None).authorize(call).await?;
            return Err(Problem::missing("user_id", "Field required, since the caller is not a user"));
        };
        Ok(OnUser(id).authorize(call).await?.map(|user| user))
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        Ok(permit)
    }
}

fn email_taken() -> Problem {
    Problem::conflict("email_taken", "The organization has a user with this address")
}

impl<R: Administers> Authorized<Organization, R> {
    pub async fn users(&self) -> Result<Vec<Principal>> {
        Ok(self.app.store.principals(&self.id, PrincipalKind::User).await?)
    }

    pub async fn add_user(
        &self,
        call: &mut Call,
        name: String,
        email: Email,
        admin: bool,
    ) -> Result<(Principal, NewToken)> {
        let (user, token) = new_principal(&self.id, PrincipalKind::User, name, self.app.now());
        let user = Principal { email: Some(email.0), admin, created_by: Some(self.caller.id.clone()), ..user };
        self.lock_accounts(call).await?;
        if !transaction(call).await?.insert_if_new(&user).await? {
            return Err(email_taken());
        }
        call.concerns(Entity::new("user", &user.id));
        Ok((user, token))
    }
}

impl Authorized<Principal, Admin> {
    /// The user's keys end and their webhooks are paused, unless the caller becomes their maker with `keep_keys`.
    pub async fn disable(&self, call: &mut Call, keep_keys: bool) -> Result<()> {
        self.lock_accounts(call).await?;
        let user = Principal { disabled_at: Some(self.app.now()), ..lock_active(call, self).await? };
        let dependents = Dependents::find(&self.app, &user, Loss::Everything).await?;
        self.save_demoted(call, &user, &dependents, keep_keys).await
    }

    /// The keys of a former admin keep only the roles that the user has as a member, and their webhooks are paused,
    /// unless the caller becomes their maker with `keep_keys`.
    pub async fn set_admin(&self, call: &mut Call, admin: bool, keep_keys: bool) -> Result<Principal> {
        self.lock_accounts(call).await?;
        let before = lock_active(call, self).await?;
        let user = Principal { admin, ..before.clone() };
        if admin {
            transaction(call).await?.save(&user).await?;
        } else {
            let dependents = Dependents::find(&self.app, &before, Loss::AdminRights).await?;
            self.save_demoted(call, &user, &dependents, keep_keys).await?;
        }
        Ok(user)
    }

    /// What disabling the user would affect.
    pub async fn preview_disabling(&self) -> Result<DependentsPreview> {
        Dependents::find(&self.app, self, Loss::Everything).await?.preview(&self.caller).await
    }

    /// What withdrawing the user's admin rights would affect.
    pub async fn preview_demotion(&self) -> Result<DependentsPreview> {
        Dependents::find(&self.app, self, Loss::AdminRights).await?.preview(&self.caller).await
    }

    async fn save_demoted(
        &self,
        call: &mut Call,
        user: &Principal,
        dependents: &Dependents<'_>,
        keep_keys: bool,
    ) -> Result<()> {
        let tx = transaction(call).await?;
        tx.save(user).await?;
        if tx.active_admins(&self.organization_id).await?.is_empty() {
            return Err(Problem::conflict("last_admin", "This is the organization's last admin: make another first"));
        }
        tx.end_issued_by(&user.id, self.app.now()).await?;
        dependents.settle(tx, keep_keys.then_some(&self.caller)).await
    }
}

impl Authorized<Principal, SelfOrAdmin> {
    pub async fn rename(&self, call: &mut Call, name: Option<String>, email: Option<Email>) -> Result<Principal> {
        // The lock also keeps two users from taking one address at once.
        self.lock_accounts(call).await?;
        let user = lock_active(call, self).await?;
        let moves = email.as_ref().is_some_and(|new| Some(&new.0) != user.email.as_ref());
        let user = Principal { name: name.unwrap_or(user.name), email: email.map(|it| it.0).or(user.email), ..user };
        let tx = transaction(call).await?;
        if let Some(email) = &user.email
            && tx.user_by_email(&user.organization_id, email).await?.is_some_and(|other| other.id != user.id)
        {
            return Err(email_taken());
        }
        if moves {
            // One that was mailed to the wrong address must not let its reader in.
            tx.end_sign_ins_for(&user.id, self.app.now()).await?;
        }
        tx.save(&user).await?;
        Ok(user)
    }

    /// The old token ends, with the user's sessions and the upload and tile URLs that either was handed.
    /// With `revoke_keys` the user's keys end too, and their webhooks are paused.
    pub async fn rotate_token(&self, call: &mut Call, revoke_keys: bool) -> Result<NewToken> {
        self.lock_accounts(call).await?;
        let mut user = lock_active(call, self).await?;
        if revoke_keys {
            let dependents = Dependents::find(&self.app, &user, Loss::Everything).await?;
            dependents.settle(transaction(call).await?, None).await?;
        }
        let token = issue_credential(&mut user);
        let tx = transaction(call).await?;
        tx.save(&user).await?;
        tx.end_issued_by(&user.id, self.app.now()).await?;
        tx.end_sessions(&user.id, None).await?;
        Ok(token)
    }
}
