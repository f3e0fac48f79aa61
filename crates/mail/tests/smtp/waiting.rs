use std::time::Duration;

use futures_util::future::join_all;

use crate::server::{Act, DOT, GREETING, Server};
use crate::*;

#[tokio::test]
async fn a_slow_relay_gets_the_mail_once() {
    let slow_at = async |turn| {
        let server = Server::odd(turn, Act::Wait(Duration::from_secs(22))).await;
        assert_eq!(server.send_logged_in(MESSAGE).await, Ok(()), "{turn}");
        assert_eq!(server.heard().mails.len(), 1, "{turn}");
    };
    join_all([GREETING, "EHLO", "AUTH", "MAIL", "RCPT", "DATA", DOT].map(slow_at)).await;
}

#[tokio::test]
async fn a_mail_that_was_accepted_is_sent_whatever_quit_does() {
    for act in [Act::Wait(Duration::MAX), Act::HangUp, Act::Say("554 No".into()), Act::Say("nonsense".into())] {
        let server = Server::odd("QUIT", act).await;
        let relay = postern_mail::Relay::new(&server.url(), SENDER, None).unwrap();
        // Spawned, as a caller's job is. The limit only keeps a failure from hanging.
        let sending = tokio::spawn(async move { relay.send(MESSAGE).await });
        assert_eq!(tokio::time::timeout(Duration::from_secs(60), sending).await.unwrap().unwrap(), Ok(()));
        assert_eq!(server.heard().mails.len(), 1);
        assert_eq!(server.heard().commands.last().unwrap(), "QUIT");
    }
}

#[tokio::test]
async fn a_relay_that_hangs_up_is_tried_again() {
    for turn in [GREETING, "EHLO", "AUTH", "MAIL", "RCPT", "DATA", DOT] {
        let text = temporary(Server::odd(turn, Act::HangUp).await.send_logged_in(MESSAGE).await);
        assert!(text.contains("hung up"), "{turn}: {text}");
    }
}
