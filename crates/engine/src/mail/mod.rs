//! Mail that carries personal links.

mod invitations;
mod sender;
pub mod template;

pub use self::invitations::Queued;
pub(crate) use self::sender::MailSender;

/// What a queued message is sealed for.
const PURPOSE: &str = "mail";
