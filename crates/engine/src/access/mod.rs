//! Who may do what: the guards that operations declare, and the proof that their handlers get.

mod organization;
mod project;
mod recheck;
mod roles;

use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use postern_kernel::{Attribution, Entity, Problem, Result};
use postern_store::{Member, Principal, PrincipalKind, Role};

pub(crate) use self::organization::organization_record;
pub use self::organization::{InOrganization, OnOrganization};
pub use self::project::{OnRecord, Owned};
pub(crate) use self::project::{authorize_as, lock, present};
pub use self::roles::{Admin, Administers, Editor, Level, ServiceRole, Viewer, Writes};
use crate::state::{Call, Postern};

/// A record on which the caller has been found to hold the role `R`. Only a guard makes one, and its methods reach
/// no further than that role does.
pub struct Authorized<T, R> {
    pub(crate) record: T,
    pub(crate) organization_id: String,
    pub(crate) caller: Principal,
    pub(crate) app: Arc<Postern>,
    role: PhantomData<fn() -> R>,
}

impl<T, R> Deref for Authorized<T, R> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.record
    }
}

impl<T, R> Authorized<T, R> {
    pub fn into_record(self) -> T {
        self.record
    }

    /// The value of a `created_by` field: null for a key or the service role.
    pub fn author(&self) -> Option<String> {
        (self.caller.kind == PrincipalKind::User).then(|| self.caller.id.clone())
    }

    pub(crate) fn new(call: &Call, caller: Principal, organization_id: String, record: T) -> Self {
        Self { record, organization_id, caller, app: call.host(), role: PhantomData }
    }

    /// The same authority, over something that it covers.
    pub(crate) fn map<U, S>(self, change: impl FnOnce(T) -> U) -> Authorized<U, S> {
        let Self { record, organization_id, caller, app, .. } = self;
        Authorized { record: change(record), organization_id, caller, app, role: PhantomData }
    }
}

/// The principal whose credential or session has this hash, whether or not it is still valid.
async fn holder_of(app: &Postern, hash: &[u8]) -> Result<Option<Principal>> {
    let found = app.store.principal_by_secret(hash).await?;
    if found.is_some() || !app.settings.console {
        return Ok(found);
    }
    let user = app.store.user_by_session(hash, app.now()).await?;
    // Under the session's own hash, so that what it is handed ends with it.
    Ok(user.map(|user| Principal { secret_hash: hash.into(), ..user }))
}

/// As [`principal`], for a credential that the caller presented. That counts as a use of a key.
pub(crate) async fn authenticate(call: &mut Call, hash: &[u8]) -> Result<Option<Principal>> {
    let found = principal(call, hash).await?;
    if let Some(key) = found.as_ref().filter(|it| it.kind == PrincipalKind::ApiKey) {
        let app = call.host();
        app.use_stamps.record_key_use(key, app.now()).await;
    }
    Ok(found)
}

/// The valid principal whose credential or session has this hash.
pub(crate) async fn principal(call: &mut Call, hash: &[u8]) -> Result<Option<Principal>> {
    let app = call.host();
    let Some(principal) = holder_of(&app, hash).await? else { return Ok(None) };
    // So that the use of a revoked credential shows in its organization's audit trail.
    attribute_to(call, &principal.organization_id);
    let valid = principal.is_valid(app.now());
    if !valid {
        call.concerns(Entity::new(principal.kind.as_str(), &principal.id));
    }
    Ok(valid.then_some(principal))
}

pub(crate) fn attribute_to(call: &mut Call, organization_id: &str) {
    call.attribute(Attribution { organization_id: Some(organization_id.into()), ..Attribution::default() });
}

pub(crate) fn rules_all(principal: &Principal) -> bool {
    principal.admin || principal.kind == PrincipalKind::Service
}

/// The role that a principal with these memberships has in a project of its organization.
pub(crate) fn role_in(principal: &Principal, memberships: &[Member], project_id: &str) -> Option<Role> {
    if rules_all(principal) {
        return Some(Role::Admin);
    }
    memberships.iter().find(|member| member.project_id == project_id).map(|member| member.role)
}

pub(crate) fn belongs_to(principal: &Principal, organization_id: &str) -> bool {
    principal.kind == PrincipalKind::Service || principal.organization_id == organization_id
}

pub(crate) fn missing_role(detail: impl Into<String>) -> Problem {
    Problem::forbidden("missing_role", detail)
}

/// For a scope that only some inputs need. `what` names the one that does.
pub(crate) fn require_scope(caller: &Principal, scope: &str, what: &str) -> Result<()> {
    if postern_kernel::Principal::has_scope(caller, scope) {
        return Ok(());
    }
    Err(Problem::forbidden("missing_scope", format!("{what} needs the scope {scope} too")))
}

pub(crate) fn require_service_role(caller: &Principal) -> Result<()> {
    match caller.kind {
        PrincipalKind::Service => Ok(()),
        _ => Err(missing_role("This operation needs the service role")),
    }
}
