//! Checks a caller again, inside the transaction of a call that hands out or takes away access.
//!
//! A guard runs before the transaction begins, so the caller may have been removed in between. Every change to an
//! organization's users, keys, roles and webhooks therefore locks the organization first and then looks again.

use postern_kernel::{Problem, Result};
use postern_store::{Organization, Principal, Project};

use super::organization::require_role_in_organization;
use super::project::require_role_in_project;
use super::{Authorized, Level, holder_of, missing_role};
use crate::state::{Call, transaction};

impl<T, R> Authorized<T, R> {
    /// Takes the lock and returns the caller as they are now. Until the call writes, the store's readers show the
    /// same accounts as its transaction does.
    async fn lock_and_reload_caller(&self, call: &mut Call) -> Result<Principal> {
        transaction(call).await?.lock::<Organization>(&self.organization_id).await?;
        let caller = holder_of(&self.app, &self.caller.secret_hash).await?;
        caller
            .filter(|caller| caller.is_valid(self.app.now()))
            .ok_or_else(|| Problem::new(401, "invalid_credential", "The credential is unknown, expired or revoked"))
    }

    /// For a call that rests on who the caller is, or on their being an admin of the organization.
    pub(crate) async fn lock_accounts(&self, call: &mut Call) -> Result<()> {
        let caller = self.lock_and_reload_caller(call).await?;
        if self.caller.admin && !caller.admin {
            return Err(missing_role("You are no longer an admin of the organization"));
        }
        Ok(())
    }
}

impl<R: Level> Authorized<Organization, R> {
    /// For a call that rests on a role in any project.
    pub(crate) async fn lock_roles(&self, call: &mut Call) -> Result<Principal> {
        let caller = self.lock_and_reload_caller(call).await?;
        require_role_in_organization(&self.app, &caller, R::ROLE).await?;
        Ok(caller)
    }
}

impl<R: Level> Authorized<Project, R> {
    /// For a call that rests on a role in this project.
    pub(crate) async fn lock_roles(&self, call: &mut Call) -> Result<Principal> {
        let caller = self.lock_and_reload_caller(call).await?;
        require_role_in_project(&self.app, &caller, &self.id, R::ROLE).await?;
        Ok(caller)
    }
}
