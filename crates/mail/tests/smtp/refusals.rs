use postern_mail::Relay;

use crate::server::{Act, DOT, GREETING, Script, Server};
use crate::*;

async fn answered(turn: &'static str, answer: &str) -> Result<(), Failure> {
    Server::odd(turn, Act::Say(answer.into())).await.send_logged_in(MESSAGE).await
}

#[tokio::test]
async fn a_refusal_before_the_recipient_is_named_keeps_the_mail() {
    for (turn, step) in [(GREETING, "greeting"), ("EHLO", "EHLO"), ("AUTH", "AUTH"), ("MAIL", "MAIL FROM")] {
        let text = temporary(answered(turn, "550 5.1.1 No such mailbox").await);
        assert!(text.contains(step) && text.contains("550 5.1.1"), "{text}");
    }
    let odd = Some(("STARTTLS", Act::Say("554 No".into())));
    let server = Server::start(Script { offers: &["STARTTLS"], odd, ..Script::default() }).await;
    let text = temporary(Relay::new(&(server.url() + "?tls=required"), SENDER, None).unwrap().send(MESSAGE).await);
    assert!(text.contains("STARTTLS") && text.contains("554"), "{text}");
}

#[tokio::test]
async fn a_refusal_of_the_recipient_that_the_operator_can_mend_keeps_the_mail() {
    for answer in [
        "450 4.1.1 User unknown",
        "554 5.7.1 <ana@example.org>: Relay access denied",
        "554 5.7.1 <ana@example.org>: Recipient address rejected: Access denied",
        "550 5.7.1 No",
        "550-5.7.0 One line\r\n550 5.7.0 and another",
        "550 relay not permitted",
        "550 Relaying denied.",
        "550 Unable to relay for ana@example.org",
        "551 User not local",
        "550 5.4.1 Relay Access Denied",
        "553 sorry, that domain isn't in my list of allowed rcpthosts (#5.7.1)",
        "530 Not yet",
        "550 SMTP AUTH is required for message submission on port 587",
        "550 5.1.0 <postern@example.org>: Sender address rejected: User unknown in virtual mailbox table",
        "553 5.1.8 Domain does not exist",
        "504 5.5.2 <box>: Helo command rejected: need fully-qualified hostname",
        "550 Administrative prohibition",
        "554 Service unavailable; 192.0.2.1 blocked using a list",
    ] {
        let outcome = answered("RCPT", answer).await;
        assert!(matches!(&outcome, Err(Failure::Temporary(text)) if text.contains("RCPT")), "{answer}: {outcome:?}");
    }
}

#[tokio::test]
async fn an_unknown_mailbox_ends_the_mail() {
    for answer in [
        "550 No such mailbox",
        "550 Requested action not taken: mailbox unavailable",
        "550 5.1.1 <ana@example.org>: Recipient address rejected: User unknown in relay recipient table",
        "550 <spam.relay@example.org> is unknown at relay.example.org",
        "550 5.4.1 Recipient address rejected: Access denied.",
        "550 5.7.1 No such user!",
        "501 5.1.3 Bad recipient address syntax",
        "556 5.1.10 The domain takes no mail",
    ] {
        let outcome = answered("RCPT", answer).await;
        assert!(matches!(&outcome, Err(Failure::Permanent(text)) if text.contains("RCPT")), "{answer}: {outcome:?}");
    }
}

#[tokio::test]
async fn a_refused_message_ends_the_mail_unless_the_fault_is_the_senders() {
    permanent(answered(DOT, "554 5.7.1 Looks like spam").await);
    permanent(answered(DOT, "552 5.3.4 Too big").await);
    temporary(answered(DOT, "451 Try later").await);
    temporary(answered(DOT, "554 Message rejected: Email address is not verified.").await);
    temporary(answered(DOT, "550 5.7.60 Client does not have permissions to send as this sender").await);
    temporary(answered("DATA", "554 5.7.1 No").await);
}

#[tokio::test]
async fn an_answer_out_of_turn_is_no_acceptance() {
    for (turn, answer) in [("RCPT", "354 Go on"), ("DATA", "250 OK"), (DOT, "354 Go on")] {
        assert!(temporary(answered(turn, answer).await).contains(&answer[..3]));
    }
}

#[tokio::test]
async fn no_failure_quotes_the_relay() {
    for turn in [GREETING, "EHLO", "AUTH", "MAIL", "RCPT", "DATA", DOT] {
        for start in ["451 ", "550 ", "554 5.7.1 ", "550 5.7.", "550-a\r\n551 ", ""] {
            let text = answered(turn, &format!("{start}{TOKEN}")).await.unwrap_err().to_string();
            assert!(!text.to_lowercase().contains(&TOKEN.to_lowercase()) && !text.contains("secret"), "{text}");
        }
    }
}
