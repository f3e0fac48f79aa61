//! The text of the mail that carries a personal link. It is plain text, so nothing in it can be markup.

use postern_kernel::{Problem, Result};
use postern_store::{MailTemplate, Organization};

pub const PLACEHOLDERS: [&str; 9] =
    ["url", "name", "message", "sender", "organization", "recipient", "expires", "password_note", "label"];

pub fn of(organization: &Organization) -> MailTemplate {
    let body = "{sender} has shared \"{label}\" with you.\n\n{message}\n\nOpen it here:\n{url}\n\n\
                This link is for {recipient} alone. It expires: {expires}.\n{password_note}\n";
    let usual = || MailTemplate { subject: "{sender} shared \"{label}\" with you".into(), body: body.into() };
    organization.mail_template.clone().map_or_else(usual, |template| template.0)
}

/// Replaces each `{word}` in one pass, so that braces in a value stay as they are.
fn replace(text: &str, mut value_of: impl FnMut(&str) -> Option<String>) -> String {
    let mut pieces = text.split('{');
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let is_word =
            |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        match piece
            .split_once('}')
            .filter(|(word, _)| is_word(word))
            .and_then(|(word, rest)| Some((value_of(word)?, rest)))
        {
            Some((value, rest)) => filled.extend([value.as_str(), rest]),
            None => filled.extend(["{", piece]),
        }
    }
    filled
}

pub fn check(template: &MailTemplate) -> Result<()> {
    for (field, text) in [("subject", &template.subject), ("body", &template.body)] {
        let mut words = Vec::new();
        replace(text, |word| {
            words.push(word.to_owned());
            None
        });
        if let Some(unknown) = words.iter().find(|word| !PLACEHOLDERS.contains(&word.as_str())) {
            return Err(Problem::invalid(field, format!("{{{unknown}}} is not one of {}", PLACEHOLDERS.join(", "))));
        }
        // Subjects end up in the logs of mail servers.
        match (field, words.iter().any(|word| word == "url")) {
            ("subject", true) => return Err(Problem::invalid(field, "Must not hold {url}")),
            ("body", false) => return Err(Problem::invalid(field, "Must hold {url}")),
            _ => {}
        }
    }
    Ok(())
}

/// `values` are in the order of [`PLACEHOLDERS`].
pub(super) fn fill(template: &MailTemplate, values: [&str; PLACEHOLDERS.len()]) -> MailTemplate {
    let value_of =
        |word: &str| PLACEHOLDERS.iter().position(|name| *name == word).map(|place| values[place].to_owned());
    let subject = replace(&template.subject, value_of);
    let subject = subject.chars().map(|c| if c.is_control() { ' ' } else { c }).take(300).collect();
    // An empty value in a paragraph of its own would leave a gap.
    MailTemplate { subject, body: replace(&template.body, value_of).replace("\n\n\n\n", "\n\n") }
}
