//! Mail through a real socket, to a relay that does as each test says.

mod connecting;
mod content;
mod refusals;
mod server;
mod waiting;

use postern_mail::{Failure, Message};

const SENDER: &str = "Postern <postern@example.org>";
const TOKEN: &str = "k3yT0TheL1nk";
const MESSAGE: Message = Message {
    id: "0a-1b",
    to: "ana@example.org",
    subject: "A map",
    body: "https://example.org/s/k3yT0TheL1nk",
    html: None,
    sender: None,
    reply_to: None,
};

#[track_caller]
fn temporary(outcome: Result<(), Failure>) -> String {
    match outcome {
        Err(Failure::Temporary(text)) => text,
        other => panic!("not temporary: {other:?}"),
    }
}

#[track_caller]
fn permanent(outcome: Result<(), Failure>) -> String {
    match outcome {
        Err(Failure::Permanent(text)) => text,
        other => panic!("not permanent: {other:?}"),
    }
}
