//! Addresses and domains in the form that SMTP carries.

use lettre::Address;
use lettre::message::Mailbox;

/// RFC 5321 allows a path 256 bytes, with its angle brackets.
const LONGEST_ADDRESS: usize = 254;

/// In punycode. None if no host can have this name.
pub fn ascii_domain(domain: &str) -> Option<String> {
    let ascii = if domain.is_ascii() { domain.to_owned() } else { idna::domain_to_ascii(domain).ok()? };
    // Underscores are against the grammar, but are in use and relays take them.
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    let is_label = |label: &str| (1..=63).contains(&label.len()) && label.bytes().all(allowed);
    ascii.split('.').all(is_label).then_some(ascii)
}

pub fn recipient(address: &str) -> Result<Address, &'static str> {
    const MALFORMED: &str = "Must be one mail address, such as ana@example.org";
    if address.contains(|c: char| c.is_control() || c.is_whitespace() || "\"<>,[]".contains(c)) {
        return Err(MALFORMED);
    }
    let (user, domain) = address.rsplit_once('@').ok_or(MALFORMED)?;
    let domain = ascii_domain(domain).ok_or(MALFORMED)?;
    if user.len() + 1 + domain.len() > LONGEST_ADDRESS {
        return Err("Must be a mail address of at most 254 bytes, with its domain in punycode");
    }
    Address::new(user, domain).map_err(|_| MALFORMED)
}

pub fn sender(from: &str) -> Option<Mailbox> {
    let mut mailbox: Mailbox = from.parse().ok()?;
    if !mailbox.email.domain().is_ascii() {
        mailbox.email = Address::new(mailbox.email.user(), ascii_domain(mailbox.email.domain())?).ok()?;
    }
    // lettre panics when it writes a name that holds a line break.
    (!mailbox.name.as_ref().is_some_and(|name| name.contains(['\r', '\n']))).then_some(mailbox)
}
