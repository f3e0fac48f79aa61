use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use postern_mail::{Relay, check_address};

use crate::server::Server;
use crate::*;

fn has_line(mail: &str, line: &str) -> bool {
    mail.lines().any(|it| it == line)
}

#[tokio::test]
async fn a_mail_is_mime_with_an_id_that_stays() {
    let server = Server::offering(&[]).await;
    server.send(MESSAGE).await.unwrap();
    let mail = &server.heard().mails[0];
    for line in [
        "MIME-Version: 1.0",
        "Content-Type: text/plain; charset=utf-8",
        "Message-ID: <0a-1b@example.org>",
        "From: Postern <postern@example.org>",
        "To: ana@example.org",
        "Subject: A map",
        MESSAGE.body,
    ] {
        assert!(has_line(mail, line), "{line} in {mail}");
    }
}

#[tokio::test]
async fn any_text_arrives_in_lines_that_every_relay_takes() {
    let long = "x".repeat(3000);
    for text in ["Grüße aus Köln", "ポスターン", "a\r\n.\r\nBcc: eve@example.org", "a\r.\rb", "a\0b", &long, ""]
    {
        let server = Server::offering(&[]).await;
        server.send(Message { subject: text, body: text, ..MESSAGE }).await.unwrap();
        let mail = &server.heard().mails[0];
        let is_fit = |line: &str| line.len() <= 998 && line.is_ascii() && !line.contains(['\0', '\r', '\n']);
        assert!(mail.split("\r\n").all(is_fit), "{mail:?}");
        let (headers, body) = mail.split_once("\r\n\r\n").unwrap();
        assert!(!headers.contains("\nBcc"), "{headers}");
        // A part ends with a line end of its own.
        let body = body.strip_suffix("\r\n").unwrap_or(body);
        let body = if headers.contains("Encoding: quoted-printable") {
            quoted_printable::decode(body, quoted_printable::ParseMode::Strict).unwrap()
        } else if headers.contains("Encoding: base64") {
            STANDARD.decode(body.replace("\r\n", "")).unwrap()
        } else {
            body.into()
        };
        assert_eq!(body, text.as_bytes());
    }
}

#[tokio::test]
async fn international_domains_travel_as_punycode() {
    let server = Server::offering(&[]).await;
    let relay = Relay::new(&server.url(), "Büro <post@bücher.example>", None).unwrap();
    relay.send(Message { to: "ana@MÜNCHEN.example", ..MESSAGE }).await.unwrap();
    let heard = server.heard();
    assert_eq!(
        heard.commands[1..3],
        ["MAIL FROM:<post@xn--bcher-kva.example>", "RCPT TO:<ana@xn--mnchen-3ya.example>"]
    );
    let mail = &heard.mails[0];
    assert!(mail.is_ascii() && mail.contains(" <post@xn--bcher-kva.example>\r\n"), "{mail}");
    assert!(has_line(mail, "To: ana@xn--mnchen-3ya.example"), "{mail}");
    assert!(has_line(mail, "Message-ID: <0a-1b@xn--bcher-kva.example>"), "{mail}");
}

#[tokio::test]
async fn an_international_local_part_needs_smtputf8() {
    let message = Message { to: "jörg@münchen.example", ..MESSAGE };
    let (able, unable) = (Server::offering(&["8BITMIME", "SMTPUTF8"]).await, Server::offering(&["8BITMIME"]).await);
    able.send(message).await.unwrap();
    let envelope = ["MAIL FROM:<postern@example.org> SMTPUTF8 BODY=8BITMIME", "RCPT TO:<jörg@xn--mnchen-3ya.example>"];
    assert_eq!(able.heard().commands[1..3], envelope);
    assert!(has_line(&able.heard().mails[0], "To: jörg@xn--mnchen-3ya.example"));
    assert!(permanent(unable.send(message).await).contains("SMTPUTF8"));

    let from = |server: &Server| Relay::new(&server.url(), "büro@example.org", None).unwrap();
    from(&able).send(MESSAGE).await.unwrap();
    assert!(temporary(from(&unable).send(MESSAGE).await).contains("SMTPUTF8"));
    assert!(unable.heard().mails.is_empty());
}

#[tokio::test]
async fn an_address_passes_the_check_just_if_it_can_be_sent_to() {
    let server = Server::offering(&["SMTPUTF8"]).await;
    for to in
        ["o'neil+x@a.example", "a/b=c{d}@a.example", "root@localhost", "a@ab--c.example", "a@192.0.2.1", "😀@例え.jp"]
    {
        assert_eq!(check_address(to), Ok(()), "{to}");
        assert_eq!(server.send(Message { to, ..MESSAGE }).await, Ok(()), "{to}");
    }
    let heard = server.heard().commands;
    let long_label = format!("a@{}.example", "ü".repeat(60));
    let long_in_punycode = format!("a@{}example", "ü.".repeat(40));
    for to in [
        "",
        "ana",
        "ana@",
        "@example.org",
        "a..b@example.org",
        "ana@::1",
        "ana@a!b.example",
        "ana@example..org",
        "ana@a\u{fffd}b.example",
        "Ana <ana@example.org>",
        "ana@example.org\r\nRCPT TO:<eve@example.org>",
        &long_label,
        &long_in_punycode,
    ] {
        assert!(check_address(to).is_err(), "{to}");
        assert!(permanent(server.send(Message { to, ..MESSAGE }).await).contains("address"));
    }
    permanent(server.send(Message { id: "a>\r\nBcc: <eve", ..MESSAGE }).await);
    assert_eq!(server.heard().commands, heard);
}
