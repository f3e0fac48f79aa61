//! Mail that carries personal links, and the sending of notices and sign-in links to sharers.

mod html;
mod invitations;
mod notices;
mod sender;
mod sign_ins;
pub mod template;

use serde::{Deserialize, Serialize};

pub use self::invitations::{Queued, check_recipients};
pub(crate) use self::notices::NoticeSender;
pub(crate) use self::sender::MailSender;
pub(crate) use self::sign_ins::SignInSender;

/// What a queued message is sealed for.
const PURPOSE: &str = "mail";

/// A queued message. One that an earlier release queued has only a subject and a body.
#[derive(Serialize, Deserialize)]
struct Letter {
    subject: String,
    body: String,
    html: Option<String>,
    sender: Option<String>,
    reply_to: Option<String>,
}
