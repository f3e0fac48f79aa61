use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lettre::transport::smtp::extension::ClientId;
use postern_mail::Relay;

use crate::server::{IDENTITY, Script, Server};
use crate::*;

async fn send(url: &str) -> Result<(), Failure> {
    Relay::new(url, SENDER, None).unwrap().send(MESSAGE).await
}

async fn hello(path: &str, own_host: Option<&str>) -> String {
    let server = Server::offering(&[]).await;
    Relay::new(&(server.url() + path), SENDER, own_host).unwrap().send(MESSAGE).await.unwrap();
    server.heard().commands[0].replace("EHLO ", "")
}

#[tokio::test]
async fn ehlo_gives_a_full_name_or_an_address_literal() {
    assert_eq!(hello("", Some("share.example.org.")).await, "share.example.org");
    assert_eq!(hello("/", Some("bücher.example")).await, "xn--bcher-kva.example");
    assert_eq!(hello("/mx.example.org", Some("share.example.org")).await, "mx.example.org");
    assert_eq!(hello("/192.0.2.1", None).await, "[192.0.2.1]");
    assert_eq!(hello("/[2001:db8::1]", None).await, "[IPv6:2001:db8::1]");
    let machine = ClientId::default().to_string();
    for own_host in [None, Some("box"), Some("localhost"), Some("a.localhost"), Some("0.0.0.0"), Some("[::1]")] {
        let name = hello("", own_host).await;
        assert!(name == "[127.0.0.1]" || (name == machine && name.contains('.')), "{own_host:?}: {name}");
    }
}

#[tokio::test]
async fn the_login_is_percent_decoded() {
    let server = Server::offering(&["AUTH LOGIN PLAIN"]).await;
    send(&server.url().replace("//", "//a%40b:p%2Fw@")).await.unwrap();
    assert_eq!(server.heard().commands[1], format!("AUTH PLAIN {}", STANDARD.encode("\0a@b\0p/w")));
}

#[test]
fn a_wrong_setting_is_refused_and_not_quoted() {
    for url in ["secret", "http://a:secret@host", "smtp://a:secret@host?tls=no", "smtp:secret", "smtp://a:secret%ff@h"]
    {
        assert!(!Relay::new(url, SENDER, None).err().unwrap().contains("secret"));
    }
    for from in ["", "Postern", "a@b, c@d", "\"a\\\nb\" <a@example.org>"] {
        assert!(Relay::new("smtp://host", from, None).is_err(), "{from}");
    }
}

#[tokio::test]
async fn a_relay_that_is_down_is_tried_again() {
    // Bound but not listening, so that nothing else can take the port.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let text = temporary(send(&format!("smtp://{}", socket.local_addr().unwrap())).await);
    assert!(text.starts_with("connecting") && text.contains("refused"), "{text}");
}

#[tokio::test]
async fn only_opportunistic_tls_does_without() {
    let server = Server::offering(&["AUTH PLAIN"]).await;
    let url = server.url().replace("//", "//mailer:secret@");
    assert!(temporary(send(&format!("{url}?tls=required")).await).contains("STARTTLS"));
    assert!(!server.heard().commands.iter().any(|command| command.starts_with("AUTH")));
    send(&format!("{url}?tls=opportunistic")).await.unwrap();
}

/// A relay and its URL for each way to TLS.
async fn encrypting() -> Vec<(Server, String)> {
    let mut relays = Vec::new();
    for (scheme, query) in [("smtps", ""), ("smtp", "?tls=required"), ("smtp", "?tls=opportunistic")] {
        let script = Script { offers: &["STARTTLS", "AUTH PLAIN"], tls_from_the_start: scheme == "smtps", odd: None };
        let server = Server::start(script).await;
        let url = format!("{scheme}://mailer:secret@localhost:{}{query}", server.port);
        relays.push((server, url));
    }
    relays
}

#[tokio::test]
async fn an_untrusted_relay_gets_nothing() {
    for (server, url) in encrypting().await {
        assert!(temporary(send(&url).await).contains("certificate"));
        assert!(server.heard().commands.iter().all(|command| command.starts_with("EHLO") || command == "STARTTLS"));
    }
}

#[tokio::test]
async fn tls_trusts_the_roots_in_ssl_cert_file() {
    // The variable would reach every test, so this one runs again in a process of its own.
    let Some(roots) = std::env::var_os("MAIL_TEST_ROOTS") else {
        let roots = tempfile::NamedTempFile::new().unwrap();
        let mut again = tokio::process::Command::new(std::env::current_exe().unwrap());
        again.arg("tls_trusts_the_roots_in_ssl_cert_file");
        again.env("MAIL_TEST_ROOTS", roots.path()).env("SSL_CERT_FILE", roots.path());
        let printed = String::from_utf8(again.output().await.unwrap().stdout).unwrap();
        assert!(printed.contains("ok. 1 passed"), "{printed}");
        return;
    };
    std::fs::write(roots, IDENTITY.cert.pem()).unwrap();
    for (server, url) in encrypting().await {
        assert_eq!(send(&url).await, Ok(()), "{url}");
        assert!(server.heard().encrypted && server.heard().mails.len() == 1, "{url}");
    }
}
