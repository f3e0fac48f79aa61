//! Who may do what. Handlers get their records from these functions, so none can forget to check a role.

pub mod attempts;
pub mod grants;
pub mod hashing;
pub mod redemption;
pub mod replays;
pub mod secrets;
pub mod traffic;

use postern_kernel::Attribution;
use postern_store::{Collection, Document, Item, Keyed, Link, Organization, Principal, PrincipalKind, Project, Upload};

use self::secrets::SecretHash;
use crate::prelude::*;

/// The valid principal whose credential has this hash.
pub async fn principal(call: &mut Call, hash: &SecretHash) -> Result<Option<Principal>> {
    let app = call.host();
    let Some(principal) = app.store.principal_by_secret(hash).await? else { return Ok(None) };
    // So that the use of a revoked credential shows in its organization's audit trail.
    call.attribute(Attribution { organization_id: Some(principal.organization_id.clone()), ..Attribution::default() });
    let valid = principal.disabled_at.is_none() && principal.expires_at.is_none_or(|expiry| app.now() < expiry);
    if !valid {
        call.concerns(Entity::new(principal.kind.as_str(), &principal.id));
    }
    Ok(valid.then_some(principal))
}

/// The value of a `created_by` field: null for a key or the service role.
pub fn author(call: &Call) -> Result<Option<String>> {
    let principal = call.principal()?;
    Ok((principal.kind == PrincipalKind::User).then(|| principal.id.clone()))
}

fn rules_all(principal: &Principal) -> bool {
    principal.admin || principal.kind == PrincipalKind::Service
}

fn belongs_to(principal: &Principal, organization_id: &str) -> bool {
    principal.kind == PrincipalKind::Service || principal.organization_id == organization_id
}

fn missing_role(detail: String) -> Problem {
    Problem::forbidden("missing_role", detail)
}

pub fn service_role(call: &Call) -> Result<()> {
    match call.principal()?.kind {
        PrincipalKind::Service => Ok(()),
        _ => Err(missing_role("This operation needs the service role".into())),
    }
}

/// A caller's place in an organization.
pub struct Seat {
    pub organization_id: String,
    /// The caller's id, unless they may see the whole organization.
    pub member_id: Option<String>,
}

impl Seat {
    pub async fn change_organization(
        &self,
        call: &mut Call,
        change: impl FnOnce(&mut Organization),
    ) -> Result<Organization> {
        call.concerns(Entity::new("organization", &self.organization_id));
        let tx = call.transaction().await?;
        let mut organization =
            tx.lock(&self.organization_id).await?.ok_or_else(|| Problem::not_found("Organization"))?;
        change(&mut organization);
        tx.save(&organization).await?;
        Ok(organization)
    }
}

/// For calls that have no project. `Admin` means an admin of the organization; the other roles, that role in any of
/// its projects. With no `requested` organization it is the caller's own.
pub async fn organization(call: &mut Call, requested: Option<&str>, least: Role) -> Result<Seat> {
    let (app, principal) = (call.host(), call.principal()?.clone());
    let organization_id = requested.unwrap_or(&principal.organization_id).to_owned();
    if !belongs_to(&principal, &organization_id) {
        return Err(Problem::not_found("Organization"));
    }
    if organization_id != principal.organization_id {
        organization_record(&app, &organization_id).await?;
    }
    call.attribute(Attribution { organization_id: Some(organization_id.clone()), ..Attribution::default() });
    if rules_all(&principal) {
        return Ok(Seat { organization_id, member_id: None });
    }
    if least == Role::Admin {
        return Err(missing_role("This operation needs an admin of the organization".into()));
    }
    if !app.store.memberships(&principal.id).await?.iter().any(|member| member.role >= least) {
        return Err(missing_role(format!("This operation needs the {} role in a project", least.as_str())));
    }
    Ok(Seat { organization_id, member_id: Some(principal.id) })
}

pub async fn organization_record(app: &Postern, id: &str) -> Result<Organization> {
    app.store.get(id).await?.ok_or_else(|| Problem::not_found("Organization"))
}

/// A user or key that the caller could know of.
pub async fn colleague(call: &mut Call, id: &str, kind: PrincipalKind, noun: &str) -> Result<Principal> {
    let found = call.host().store.get::<Principal>(id).await?;
    let caller = call.principal()?;
    let found =
        found.filter(|it| it.kind == kind && it.disabled_at.is_none() && belongs_to(caller, &it.organization_id));
    let found = found.ok_or_else(|| Problem::not_found(noun))?;
    call.concerns(Entity::new(kind.as_str(), id));
    Ok(found)
}

/// Changes a user or key that the caller has been cleared for.
pub async fn change_principal<T>(call: &mut Call, id: &str, change: impl FnOnce(&mut Principal) -> T) -> Result<T> {
    let tx = call.transaction().await?;
    let active = tx.lock::<Principal>(id).await?.filter(|principal| principal.disabled_at.is_none());
    let mut principal = active.ok_or_else(|| Problem::not_found("Principal"))?;
    let output = change(&mut principal);
    tx.save(&principal).await?;
    Ok(output)
}

/// Another organization's project looks absent; `noun` is what the caller asked for.
pub async fn project_for(call: &mut Call, principal: &Principal, id: &str, least: Role, noun: &str) -> Result<Project> {
    let app = call.host();
    let project = app.store.get::<Project>(id).await?.filter(|it| belongs_to(principal, &it.organization_id));
    let project = project.ok_or_else(|| Problem::not_found(noun))?;
    let (organization_id, project_id) = (Some(project.organization_id.clone()), Some(project.id.clone()));
    call.attribute(Attribution { organization_id, project_id, via: None });
    let holds = |member: &postern_store::Member| member.project_id == id && member.role >= least;
    if rules_all(principal) || app.store.memberships(&principal.id).await?.iter().any(holds) {
        return Ok(project);
    }
    Err(missing_role(format!("This operation needs the {} role in the project", least.as_str())))
}

pub async fn project(call: &mut Call, id: &str, least: Role) -> Result<Project> {
    let principal = call.principal()?.clone();
    let project = project_for(call, &principal, id, least, "Project").await?;
    call.concerns(Entity::new("project", id));
    Ok(project)
}

/// A record that lies in a project.
pub trait Owned: Keyed {
    const KIND: &'static str;
    const NOUN: &'static str;
    fn project_id(&self) -> &str;
    fn is_deleted(&self) -> bool;
}

macro_rules! owned {
    ($($type:ty: $kind:literal, $noun:literal $(, $deleted_at:ident)?;)*) => {$(
        impl Owned for $type {
            const KIND: &'static str = $kind;
            const NOUN: &'static str = $noun;

            fn project_id(&self) -> &str {
                &self.project_id
            }

            fn is_deleted(&self) -> bool {
                false $(|| self.$deleted_at.is_some())?
            }
        }
    )*};
}

owned! {
    Item: "item", "Item", deleted_at;
    Collection: "collection", "Collection", deleted_at;
    Document: "document", "Document", deleted_at;
    Upload: "upload", "Upload";
    Link: "share_link", "Link";
}

fn present<T: Owned>(record: Option<T>) -> Result<T> {
    record.filter(|record| !record.is_deleted()).ok_or_else(|| Problem::not_found(T::NOUN))
}

pub async fn with_project<T: Owned>(call: &mut Call, id: &str, least: Role) -> Result<(T, Project)> {
    let record: T = present(call.host().store.get(id).await?)?;
    let principal = call.principal()?.clone();
    let project = project_for(call, &principal, record.project_id(), least, T::NOUN).await?;
    call.concerns(Entity::new(T::KIND, id));
    Ok((record, project))
}

pub async fn read<T: Owned>(call: &mut Call, id: &str) -> Result<T> {
    Ok(with_project(call, id, Role::Viewer).await?.0)
}

/// For an editor, who has slow work to do before [`lock`].
pub async fn write<T: Owned>(call: &mut Call, id: &str) -> Result<T> {
    Ok(with_project(call, id, Role::Editor).await?.0)
}

/// For an editor, locked in the call's transaction.
pub async fn edit<T: Owned>(call: &mut Call, id: &str) -> Result<T> {
    write::<T>(call, id).await?;
    lock(call, id).await
}

/// Locks a record that the caller has been cleared for.
pub async fn lock<T: Owned>(call: &mut Call, id: &str) -> Result<T> {
    present(call.transaction().await?.lock(id).await?)
}

/// A record that an input names beside its project, which the caller has been cleared for.
pub async fn within<T: Owned>(app: &Postern, project_id: &str, id: &str) -> Result<T> {
    present(app.store.get::<T>(id).await?.filter(|record| record.project_id() == project_id))
}
