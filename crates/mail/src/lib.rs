//! Hands one mail to an SMTP relay, and says whether a failure is worth another try.

mod address;
mod compose;
mod endpoint;
mod failure;
mod hello;
mod session;
mod step;

use std::time::Duration;

use lettre::message::Mailbox;

use crate::endpoint::Endpoint;
pub use crate::failure::Failure;
use crate::session::Session;

pub struct Relay {
    endpoint: Endpoint,
    from: Mailbox,
}

#[derive(Clone, Copy)]
pub struct Message<'a> {
    /// Makes the Message-ID. Keep it on every attempt, so that a mailbox can drop the repeat of a send whose answer
    /// was lost.
    pub id: &'a str,
    /// A bare address.
    pub to: &'a str,
    pub subject: &'a str,
    pub body: &'a str,
    /// The same, for those who read it so.
    pub html: Option<&'a str>,
    /// A name to show in front of the relay's own.
    pub sender: Option<&'a str>,
    /// That sender's bare address.
    pub reply_to: Option<&'a str>,
}

impl Relay {
    /// `own_host` is the name by which others know this server. Errors leave out the URL, which may hold a password.
    pub fn new(smtp_url: &str, from: &str, own_host: Option<&str>) -> Result<Self, String> {
        let forms = "the SMTP URL must be smtp://host:port, smtp://user:password@host:port?tls=required or smtps://…";
        let endpoint = Endpoint::parse(smtp_url, own_host).ok_or(forms)?;
        let from = address::sender(from).ok_or("the sender of mail must be an address, or `Name <address>`")?;
        Ok(Self { endpoint, from })
    }

    /// Gives the relay minutes for each step. If this is dropped early, the mail may have been sent.
    pub async fn send(&self, message: Message<'_>) -> Result<(), Failure> {
        let unfit = |cause| Failure::Permanent(format!("composing the mail: {cause}"));
        let to = address::recipient(message.to).map_err(|_| unfit("no mail can be sent to this address"))?;
        let content = compose::compose(&self.from, &to, message).map_err(unfit)?;
        Session::new(&self.endpoint, Duration::from_secs(60)).deliver(&self.from.email, &to, &content).await
    }
}

/// Whether mail can be composed for this bare address. The error is a sentence for whoever typed it.
pub fn check_address(address: &str) -> Result<(), &'static str> {
    address::recipient(address).map(drop)
}
