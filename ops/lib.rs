//! Postern's operations, one to a file at the path of its id, and the engine that they share.

mod api_keys;
mod audit;
mod auth;
mod collections;
mod documents;
mod engine;
mod items;
mod metrics;
mod organizations;
mod prelude;
mod projects;
mod provenance;
mod share;
mod uploads;
mod usage;
mod users;
mod visualization;

pub use engine::access::secrets::random_word;
pub use engine::runtime::background::run as run_background_work;
pub use engine::runtime::clock::Clock;
pub use engine::setup::{FirstCredentials, initialise, rotate_service_key};
pub use engine::{MailSettings, PasswordAlgorithm, Postern, Settings, TrafficLimits};

pub type Kernel = std::sync::Arc<postern_kernel::Kernel<Postern>>;
