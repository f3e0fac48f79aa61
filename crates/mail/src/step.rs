//! The steps of a delivery.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step {
    Connect,
    Greeting,
    StartTls,
    Login,
    Sender,
    Recipient,
    Data,
    Content,
}

impl Step {
    /// From RFC 5321, 4.5.3.2, with five where it names no time. What lettre does in one go gets the sum.
    pub fn minutes(self) -> u32 {
        match self {
            Self::Connect => 1,
            // Connecting, the greeting, EHLO.
            Self::Greeting => 1 + 5 + 5,
            // STARTTLS, EHLO.
            Self::StartTls => 5 + 5,
            Self::Login | Self::Sender | Self::Recipient => 5,
            Self::Data => 2,
            // One block of data, the answer to the final dot.
            Self::Content => 3 + 10,
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Connect => "connecting to the relay",
            Self::Greeting => "greeting the relay (EHLO)",
            Self::StartTls => "starting TLS (STARTTLS)",
            Self::Login => "logging in (AUTH)",
            Self::Sender => "naming the sender (MAIL FROM)",
            Self::Recipient => "naming the recipient (RCPT TO)",
            Self::Data => "starting the message (DATA)",
            Self::Content => "sending the message",
        })
    }
}
