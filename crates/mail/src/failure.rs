//! Why a mail was not sent, and whether to try again.

use std::error::Error;
use std::fmt;

use lettre::transport::smtp;

use crate::step::Step;

/// The text names the step and the cause. It never holds the relay's own words, which may quote the message.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Failure {
    /// Time or the operator may mend it.
    Temporary(String),
    /// This mail will never get through.
    Permanent(String),
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Temporary(text) | Self::Permanent(text)) = self;
        formatter.write_str(text)
    }
}

impl Error for Failure {}

impl Failure {
    pub(crate) fn temporary(step: Step, cause: impl fmt::Display) -> Self {
        Self::Temporary(format!("{step}: {cause}"))
    }

    pub(crate) fn permanent(step: Step, cause: impl fmt::Display) -> Self {
        Self::Permanent(format!("{step}: {cause}"))
    }

    pub(crate) fn of(step: Step, error: &smtp::Error) -> Self {
        let detail = error.source().map(ToString::to_string).unwrap_or_default();
        let Some(code) = error.status() else {
            // Only for an answer that it cannot read does lettre quote the relay.
            let unreadable = "the relay hung up, or its answer was not SMTP";
            return Self::temporary(step, if error.is_response() { unreadable } else { &detail });
        };
        let refusal = Refusal::new(code.into(), &detail);
        if error.is_transient() {
            return Self::temporary(step, refusal);
        }
        match refusal.reason(step) {
            Reason::Setup => Self::temporary(step, format!("{refusal}; check the mail settings and the relay's rules")),
            Reason::Mailbox => Self::permanent(step, format!("{refusal}; it takes no mail for this address")),
            Reason::Message => Self::permanent(step, format!("{refusal}; it does not take this message")),
        }
    }
}

enum Reason {
    Setup,
    Mailbox,
    Message,
}

// Many relays give no enhanced status, or a vague one, so their wording counts too. Each entry starts a word.

/// Relays often hold back their verdict on the client and the sender until they know the recipient or the message.
const ABOUT_US: &[&str] = &[
    "relay",
    "rcpthosts",
    "not local",
    "nonlocal",
    "non local",
    "sender",
    "from address",
    "not verified",
    "unverified",
    "helo",
    "ehlo",
    "client host",
    "your ip",
    "auth",
    "unauth",
    "log in",
    "login",
    "starttls",
    "sending limit",
    "sending quota",
    "rate limit",
];
const NO_MAILBOX: &[&str] = &[
    "no such",
    "user unknown",
    "unknown user",
    "unknown recipient",
    "recipient unknown",
    "unknown mailbox",
    "does not exist",
    "recipient address rejected access denied",
];
const POLICY: &[&str] = &[
    "policy",
    "denied",
    "not permitted",
    "not allowed",
    "prohibit",
    "block",
    "blacklist",
    "listed",
    "banned",
    "spam",
    "spf",
    "reputation",
    "reverse",
    "too many",
];

struct Refusal {
    code: u16,
    /// Class, subject and detail of RFC 3463.
    status: Option<[u16; 3]>,
    /// In lower case, each after a space, without addresses and host names.
    words: String,
}

impl Refusal {
    fn new(code: u16, text: &str) -> Self {
        let status = text.split_whitespace().next().and_then(|first| {
            let numbers: Option<Vec<u16>> = first.split('.').map(|number| number.parse().ok()).collect();
            numbers?.try_into().ok()
        });
        let prose = text.split_whitespace().filter(|word| !word.trim_end_matches('.').contains(['@', '.']));
        let words = prose.flat_map(|word| word.split(|c: char| !c.is_alphanumeric())).filter(|word| !word.is_empty());
        let words = words.fold(String::new(), |all, word| all + " " + &word.to_lowercase());
        // Postfix's name for a list of mailboxes, not a refusal to relay.
        Self { code, status, words: words.replace(" relay recipient table", "") }
    }

    fn says(&self, phrases: &[&str]) -> bool {
        phrases.iter().any(|phrase| self.words.contains(&format!(" {phrase}")))
    }

    /// What a 5xx is about.
    fn reason(&self, step: Step) -> Reason {
        let before_the_mail = !matches!(step, Step::Recipient | Step::Data | Step::Content);
        let bad_sender = matches!(self.status, Some([_, 1, 7 | 8]));
        if before_the_mail || self.code / 10 == 53 || bad_sender || self.says(ABOUT_US) {
            return Reason::Setup;
        }
        let is_policy = matches!(self.status, Some([_, 7, _]));
        // Exchange's "access denied" for an unknown mailbox differs from Postfix's for a rule only by its status.
        let no_mailbox = self.says(NO_MAILBOX) && !(is_policy && self.says(&["denied"]));
        if no_mailbox || matches!(self.status, Some([_, 1, 1 | 2 | 3 | 6 | 10])) {
            return Reason::Mailbox;
        }
        match step {
            Step::Recipient | Step::Data if is_policy || self.says(POLICY) => Reason::Setup,
            Step::Recipient => Reason::Mailbox,
            _ => Reason::Message,
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the relay answered {}", self.code)?;
        self.status.map_or(Ok(()), |[class, subject, detail]| write!(formatter, " {class}.{subject}.{detail}"))
    }
}
