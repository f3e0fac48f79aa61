//! The caller's own account, and finding a colleague's.

use postern_kernel::{Entity, Guard, Problem, Result, Tier};
use postern_store::{Member, Policy, Principal, PrincipalKind};

use crate::access::{Authorized, belongs_to, organization_record};
use crate::state::{Call, Postern, transaction};

/// Needs no role.
pub struct AnyCaller;

pub type Caller = Authorized<Principal, AnyCaller>;

impl Guard<Postern> for AnyCaller {
    type Permit = Caller;
    type Proof = Caller;

    async fn authorize(self, call: &mut Call) -> Result<Caller> {
        let caller = call.principal()?;
        Ok(Authorized::new(call, caller.clone(), caller.organization_id.clone(), caller.clone()))
    }

    async fn clear(permit: Caller, _: &mut Call) -> Result<Caller> {
        Ok(permit)
    }
}

impl Caller {
    /// Its name and its policy.
    pub async fn organization(&self) -> Result<(String, Policy)> {
        let organization = organization_record(&self.app, &self.organization_id).await?;
        Ok((organization.name, organization.policy.0))
    }

    pub async fn memberships(&self) -> Result<Vec<Member>> {
        Ok(self.app.store.memberships(&self.id).await?)
    }
}

fn absent(kind: PrincipalKind) -> Problem {
    Problem::not_found(if kind == PrincipalKind::ApiKey { "API key" } else { "User" })
}

/// A user or key that the caller could know of. For the replay of the call that ended it, it may have ended.
pub(super) async fn colleague(call: &mut Call, id: &str, kind: PrincipalKind) -> Result<Principal> {
    let found = call.host().store.get::<Principal>(id).await?;
    let (caller, may_be_gone) = (call.principal()?, call.descriptor().tier == Tier::Destructive);
    let known = |it: &Principal| it.kind == kind && belongs_to(caller, &it.organization_id);
    let found =
        found.filter(|it| known(it) && (may_be_gone || it.disabled_at.is_none())).ok_or_else(|| absent(kind))?;
    call.concerns(Entity::new(kind.as_str(), id));
    Ok(found)
}

/// To whoever may not manage it, one that has ended is absent.
pub(super) fn refusal_for(colleague: &Principal, refusal: Problem) -> Problem {
    if colleague.disabled_at.is_some() && refusal.status() == 403 { absent(colleague.kind) } else { refusal }
}

pub(super) async fn lock_active(call: &mut Call, principal: &Principal) -> Result<Principal> {
    let locked = transaction(call).await?.lock::<Principal>(&principal.id).await?;
    locked.filter(|it| it.disabled_at.is_none()).ok_or_else(|| absent(principal.kind))
}
