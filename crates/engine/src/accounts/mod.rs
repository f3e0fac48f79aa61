//! Organizations, projects, users and keys.

mod caller;
mod keys;
mod organizations;
mod projects;
mod reports;
mod sessions;
mod setup;
mod sign_ins;
mod users;

pub use self::caller::{AnyCaller, Caller};
pub use self::keys::{KeyTerms, MakerOrAdmin, OnKey};
pub use self::reports::AuditFilter;
pub use self::sessions::{ListedSession, NewSession, SignInCode, SigningIn};
pub use self::setup::{FIRST_ADMIN_NAME, FirstCredentials, Founded, initialise, rotate_service_key};
pub(crate) use self::sign_ins::new_code;
pub use self::sign_ins::{Anyone, SignInLink};
pub use self::users::{OnUser, OnUserToken, SelfOrAdmin};
