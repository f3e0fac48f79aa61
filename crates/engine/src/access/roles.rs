//! Roles as types, so that the compiler keeps a viewer's handler from writing.

use postern_store::Role;

use super::{OnOrganization, OnRecord, Owned};

pub struct Viewer;
pub struct Editor;
pub struct Admin;
pub struct ServiceRole;

mod sealed {
    /// Another crate cannot make a role of its own that writes.
    pub trait Sealed {}
}

/// A role that an operation can need.
pub trait Level: sealed::Sealed + Sized + Send + Sync + 'static {
    const ROLE: Role;
    const SERVICE_ONLY: bool = false;

    /// This role in the project that the record lies in.
    fn of<T: Owned>(id: &str) -> OnRecord<T, Self> {
        OnRecord::new(id)
    }

    /// For [`Admin`], an admin of the organization; for the other roles, that role in any of its projects. With no id
    /// it is the caller's own organization.
    fn in_organization(id: Option<&str>) -> OnOrganization<Self> {
        OnOrganization::new(id)
    }
}

/// [`Editor`] or above.
pub trait Writes: Level {}

/// [`Admin`] or above.
pub trait Administers: Writes {}

impl sealed::Sealed for Viewer {}
impl sealed::Sealed for Editor {}
impl sealed::Sealed for Admin {}
impl sealed::Sealed for ServiceRole {}

impl Level for Viewer {
    const ROLE: Role = Role::Viewer;
}

impl Level for Editor {
    const ROLE: Role = Role::Editor;
}

impl Level for Admin {
    const ROLE: Role = Role::Admin;
}

impl Level for ServiceRole {
    const ROLE: Role = Role::Admin;
    const SERVICE_ONLY: bool = true;
}

impl Writes for Editor {}
impl Writes for Admin {}
impl Writes for ServiceRole {}
impl Administers for Admin {}
impl Administers for ServiceRole {}
