//! Organizations, projects, users and keys.

mod caller;
mod keys;
mod organizations;
mod projects;
mod reports;
mod setup;
mod users;

pub use self::caller::{AnyCaller, Caller};
pub use self::keys::{KeyTerms, MakerOrAdmin, OnKey};
pub use self::reports::AuditFilter;
pub use self::setup::{FIRST_ADMIN_NAME, FirstCredentials, Founded, initialise, rotate_service_key};
pub use self::users::{OnUser, OnUserToken, SelfOrAdmin};
