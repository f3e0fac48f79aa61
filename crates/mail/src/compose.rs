//! A message as MIME.

use lettre::Address;
use lettre::address::Envelope;
use lettre::message::Mailbox;
use lettre::message::header::{ContentTransferEncoding, ContentType, MIME_VERSION_1_0};

use crate::Message;

/// A header folds only at spaces, and a line may hold 998 bytes.
const LONGEST_WORD: usize = 900;

pub fn compose(from: &Mailbox, to: &Address, message: Message<'_>) -> Result<Vec<u8>, &'static str> {
    const UNFIT: &str = "its headers cannot be written";
    if message.id.is_empty() || !message.id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)) {
        return Err("its id cannot be a Message-ID");
    }
    let mut builder = lettre::Message::builder()
        .envelope(Envelope::new(Some(from.email.clone()), vec![to.clone()]).map_err(|_| UNFIT)?)
        .from(from.clone())
        .to(Mailbox::new(None, to.clone()))
        .subject(one_line(message.subject))
        .message_id(Some(format!("<{}@{}>", message.id, from.email.domain())))
        .header(MIME_VERSION_1_0)
        .header(ContentType::TEXT_PLAIN);
    // lettre would send these as 7bit, which RFC 2045 forbids and relays refuse.
    if message.body.contains('\0') || message.body.replace("\r\n", "").contains('\r') {
        builder = builder.header(ContentTransferEncoding::Base64);
    }
    Ok(builder.body(message.body.to_owned()).map_err(|_| UNFIT)?.formatted())
}

fn one_line(subject: &str) -> String {
    let words = subject.split(|c: char| c == ' ' || c.is_control()).filter(|word| !word.is_empty());
    words.map(|word| &word[..word.floor_char_boundary(LONGEST_WORD)]).collect::<Vec<_>>().join(" ")
}
