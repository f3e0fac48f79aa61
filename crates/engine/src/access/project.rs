//! Access to a project and to the records in it.

use std::marker::PhantomData;

use postern_kernel::{Attribution, Entity, Guard, Problem, Result, Tier};
use postern_store::{Collection, Document, Item, Keyed, Link, Member, Payer, Principal, Project, Role, Upload};

use super::{Authorized, Level, belongs_to, missing_role, require_service_role, rules_all};
use crate::state::{Call, Postern, transaction};

/// A project, or a record that lies in one.
pub trait Owned: Keyed + Send + Sync + 'static {
    /// Its name in provenance and audit.
    const KIND: &'static str;
    const NOUN: &'static str;
    fn project_id(&self) -> &str;
    fn is_deleted(&self) -> bool;
}

macro_rules! owned {
    ($($type:ty: $kind:literal, $noun:literal, $project_id:ident $(, $deleted_at:ident)?;)*) => {$(
        impl Owned for $type {
            const KIND: &'static str = $kind;
            const NOUN: &'static str = $noun;

            fn project_id(&self) -> &str {
                &self.$project_id
            }

            fn is_deleted(&self) -> bool {
                false $(|| self.$deleted_at.is_some())?
            }
        }
    )*};
}

owned! {
    Project: "project", "Project", id;
    Item: "item", "Item", project_id, deleted_at;
    Collection: "collection", "Collection", project_id, deleted_at;
    Document: "document", "Document", project_id, deleted_at;
    Upload: "upload", "Upload", project_id;
    Link: "share_link", "Link", project_id;
}

/// See [`Level::of`].
pub struct OnRecord<T, R> {
    id: String,
    project_id: Option<String>,
    deletes: bool,
    types: PhantomData<fn() -> (T, R)>,
}

impl<T, R> OnRecord<T, R> {
    pub(super) fn new(id: &str) -> Self {
        Self { id: id.into(), project_id: None, deletes: false, types: PhantomData }
    }

    pub(crate) fn id(&self) -> &str {
        &self.id
    }

    /// If a project is named, a record outside it is absent.
    pub fn in_project(self, id: Option<&str>) -> Self {
        Self { project_id: id.map(String::from), ..self }
    }

    /// A call that deletes the record can be replayed once it is gone. Destructive operations need not say so.
    pub fn deleting(self, deletes: bool) -> Self {
        Self { deletes, ..self }
    }
}

impl<T: Owned, R: Level> Guard<Postern> for OnRecord<T, R> {
    type Permit = Authorized<T, R>;
    type Proof = Self::Permit;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        let may_be_gone = self.deletes || call.descriptor().tier == Tier::Destructive;
        let named = |record: &T| self.project_id.as_deref().is_none_or(|id| id == record.project_id());
        let record =
            call.host().store.get::<T>(&self.id).await?.filter(|it| named(it) && (may_be_gone || !it.is_deleted()));
        let (record, caller) = (record.ok_or_else(absent::<T>)?, call.principal()?.clone());
        let gone = record.is_deleted();
        let authorized = match authorize_as(call, caller, record).await {
            Err(refusal) if gone && refusal.status() == 403 => return Err(absent::<T>()),
            outcome => outcome?,
        };
        call.concerns(Entity::new(T::KIND, self.id));
        Ok(authorized)
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        if permit.is_deleted() { Err(absent::<T>()) } else { Ok(permit) }
    }
}

/// Another organization's record looks absent.
pub(crate) async fn authorize_as<T: Owned, R: Level>(
    call: &mut Call,
    caller: Principal,
    record: T,
) -> Result<Authorized<T, R>> {
    let app = call.host();
    let id = record.project_id();
    let payer = app.store.payer(id).await?.filter(|payer| belongs_to(&caller, &payer.organization_id));
    let Payer { organization_id, monthly_budget } = payer.ok_or_else(absent::<T>)?;
    call.attribute(Attribution {
        organization_id: Some(organization_id.clone()),
        project_id: Some(id.into()),
        via: None,
    });
    call.set_budget(app.budgets.of(&organization_id, monthly_budget.as_ref(), None, call.descriptor().meters));
    if R::SERVICE_ONLY {
        require_service_role(&caller)?;
    }
    require_role_in_project(&app, &caller, id, R::ROLE).await?;
    Ok(Authorized::new(call, caller, organization_id, record))
}

pub(super) async fn require_role_in_project(
    app: &Postern,
    caller: &Principal,
    project_id: &str,
    role: Role,
) -> Result<()> {
    let holds = |member: &Member| member.project_id == project_id && member.role >= role;
    if !rules_all(caller) && !app.store.memberships(&caller.id).await?.iter().any(holds) {
        return Err(missing_role(format!("This operation needs the {} role in the project", role.as_str())));
    }
    Ok(())
}

impl<T: Owned, R> Authorized<T, R> {
    /// Another record of the same project.
    pub async fn find<U: Owned>(&self, id: &str) -> Result<U> {
        present(self.app.store.get::<U>(id).await?.filter(|record| record.project_id() == self.project_id()))
    }
}

fn absent<T: Owned>() -> Problem {
    Problem::not_found(T::NOUN)
}

pub(crate) fn present<T: Owned>(record: Option<T>) -> Result<T> {
    record.filter(|record| !record.is_deleted()).ok_or_else(absent::<T>)
}

/// In the call's transaction, for a caller who has been authorized.
pub(crate) async fn lock<T: Owned>(call: &mut Call, id: &str) -> Result<T> {
    present(transaction(call).await?.lock(id).await?)
}
