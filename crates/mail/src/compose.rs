//! A message as MIME.

use lettre::Address;
use lettre::address::Envelope;
use lettre::message::header::{ContentTransferEncoding, ContentType};
use lettre::message::{Mailbox, MultiPart, SinglePart};

use crate::{Message, address};

/// A header folds only at spaces, and a line may hold 998 bytes.
const LONGEST_WORD: usize = 900;
const LONGEST_NAME: usize = 80;

pub fn compose(from: &Mailbox, to: &Address, message: Message<'_>) -> Result<Vec<u8>, &'static str> {
    const UNFIT: &str = "its headers cannot be written";
    if message.id.is_empty() || !message.id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)) {
        return Err("its id cannot be a Message-ID");
    }
    // Without what could make it pass for an address.
    let sender = message.sender.map(|name| one_line(&name.replace(['@', '<', '>', '"', '\\'], " ")));
    let sender = sender.map(|name| name.chars().take(LONGEST_NAME).collect::<String>()).filter(|name| !name.is_empty());
    let shown = match (&sender, &from.name) {
        (Some(sender), Some(own)) if sender != own => Some(format!("{sender} via {own}")),
        (sender, own) => sender.clone().or(own.clone()),
    };
    let mut builder = lettre::Message::builder()
        .envelope(Envelope::new(Some(from.email.clone()), vec![to.clone()]).map_err(|_| UNFIT)?)
        .from(Mailbox::new(shown, from.email.clone()))
        .to(Mailbox::new(None, to.clone()))
        .subject(one_line(message.subject))
        .message_id(Some(format!("<{}@{}>", message.id, from.email.domain())));
    if let Some(address) =
        message.reply_to.and_then(|text| address::recipient(text).ok()).filter(|it| it.user().is_ascii())
    {
        builder = builder.reply_to(Mailbox::new(sender, address));
    }
    // lettre would send these as 7bit, which RFC 2045 forbids and relays refuse.
    let is_binary = |text: &str| text.contains('\0') || text.replace("\r\n", "").contains('\r');
    let part = |kind: ContentType, text: &str| {
        let part = SinglePart::builder().header(kind);
        if is_binary(text) { part.header(ContentTransferEncoding::Base64) } else { part }.body(text.to_owned())
    };
    let text = part(ContentType::TEXT_PLAIN, message.body);
    let mail = match message.html {
        Some(html) => {
            builder.multipart(MultiPart::alternative().singlepart(text).singlepart(part(ContentType::TEXT_HTML, html)))
        }
        None => builder.singlepart(text),
    };
    Ok(mail.map_err(|_| UNFIT)?.formatted())
}

fn one_line(subject: &str) -> String {
    let words = subject.split(|c: char| c == ' ' || c.is_control()).filter(|word| !word.is_empty());
    words.map(|word| &word[..word.floor_char_boundary(LONGEST_WORD)]).collect::<Vec<_>>().join(" ")
}
