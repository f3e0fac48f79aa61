//! Organizations, projects, users and keys.

mod caller;
mod dependents;
mod keys;
mod organizations;
mod projects;
mod reports;
mod sessions;
mod setup;
mod sign_in_requests;
mod sign_ins;
mod users;

pub use self::caller::{AnyCaller, Caller};
pub use self::dependents::DependentsPreview;
pub use self::keys::{KeyTerms, ListedKey, MakerOrAdmin, OnKey};
pub use self::reports::AuditFilter;
pub use self::sessions::{ListedSession, NewSession, SignInCode, SigningIn};
pub use self::setup::{FIRST_ADMIN_NAME, FirstCredentials, Founded, initialise, rotate_service_key};
pub use self::sign_in_requests::Anyone;
pub(crate) use self::sign_in_requests::SignInRequests;
pub use self::sign_ins::SignInLink;
pub(crate) use self::sign_ins::new_code;
pub use self::users::{OnUser, OnUserToken, SelfOrAdmin};
