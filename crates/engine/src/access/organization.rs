//! Access to a whole organization.

use std::marker::PhantomData;

use postern_kernel::{Guard, Problem, Result};
use postern_store::{Organization, Principal, Role};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Authorized, Level, attribute_to, belongs_to, missing_role, require_service_role, rules_all};
use crate::fields::Id;
use crate::state::{Call, Postern};

// The input of an operation on a whole organization.
#[derive(Deserialize, JsonSchema)]
pub struct InOrganization {
    /// The caller's own unless given. Only the service role can name another.
    organization_id: Option<Id>,
}

impl InOrganization {
    pub fn id(&self) -> Option<&str> {
        self.organization_id.as_deref()
    }
}

/// See [`Level::in_organization`].
pub struct OnOrganization<R> {
    id: Option<String>,
    role: PhantomData<fn() -> R>,
}

impl<R> OnOrganization<R> {
    pub(super) fn new(id: Option<&str>) -> Self {
        Self { id: id.map(String::from), role: PhantomData }
    }
}

impl<R: Level> Guard<Postern> for OnOrganization<R> {
    type Permit = Authorized<Organization, R>;
    type Proof = Self::Permit;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        let (app, caller) = (call.host(), call.principal()?.clone());
        let id = self.id.unwrap_or_else(|| caller.organization_id.clone());
        if !belongs_to(&caller, &id) {
            return Err(Problem::not_found("Organization"));
        }
        let organization = organization_record(&app, &id).await?;
        attribute_to(call, &id);
        if R::SERVICE_ONLY {
            require_service_role(&caller)?;
        }
        require_role_in_organization(&app, &caller, R::ROLE).await?;
        Ok(Authorized::new(call, caller, id, organization))
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        Ok(permit)
    }
}

pub(super) async fn require_role_in_organization(app: &Postern, caller: &Principal, role: Role) -> Result<()> {
    if rules_all(caller) {
        return Ok(());
    }
    if role == Role::Admin {
        return Err(missing_role("This operation needs an admin of the organization"));
    }
    if !app.store.memberships(&caller.id).await?.iter().any(|member| member.role >= role) {
        return Err(missing_role(format!("This operation needs the {} role in a project", role.as_str())));
    }
    Ok(())
}

impl<R> Authorized<Organization, R> {
    /// The caller's id, unless they may see the whole organization.
    pub(crate) fn member_id(&self) -> Option<&str> {
        (!rules_all(&self.caller)).then_some(&self.caller.id)
    }
}

pub(crate) async fn organization_record(app: &Postern, id: &str) -> Result<Organization> {
    app.store.get(id).await?.ok_or_else(|| Problem::not_found("Organization"))
}
