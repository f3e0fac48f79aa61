//! An SMTP server on loopback that keeps what it is sent.

use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::{ServerConfig, crypto::aws_lc_rs, pki_types::PrivatePkcs8KeyDer};

use super::*;

pub const SENDER: &str = "Postern <postern@example.org>";
pub const LOGIN: &str = "mailer:relay-secret";
/// The relay has no such mailbox.
pub const UNKNOWN_MAILBOX: &str = "nobody@example.org";

#[derive(Clone, Copy, PartialEq)]
pub enum Security {
    Plain,
    StartTls,
    Tls,
}

#[derive(Debug, Clone, Default)]
pub struct Mail {
    pub recipients: Vec<String>,
    pub headers: String,
    pub body: String,
    pub html: String,
}

impl Mail {
    /// The personal link in it, shaped like the answer of `share.link.create`.
    pub fn link(&self) -> Value {
        let url = self.body.split_whitespace().find(|word| word.contains("/s/")).unwrap();
        json!({"url": url, "token": url.rsplit('/').next()})
    }

    fn parse(recipients: Vec<String>, data: &str) -> Self {
        let (headers, body) = data.split_once("\r\n\r\n").unwrap();
        let parts: Vec<_> = match headers.split("boundary=\"").nth(1).and_then(|rest| rest.split('"').next()) {
            Some(boundary) => body.split(&format!("--{boundary}")).filter_map(|it| it.split_once("\r\n\r\n")).collect(),
            // A notice is text alone.
            None => vec![(headers, body), ("text/html", "")],
        };
        let part = |kind: &str| {
            let parts: Vec<_> = parts.iter().copied().filter(|(headers, _)| headers.contains(kind)).collect();
            let [(headers, body)] = parts[..] else { panic!("not one {kind} part: {data}") };
            let body = if headers.contains("Encoding: quoted-printable") {
                quoted_printable::decode(body, quoted_printable::ParseMode::Strict).unwrap()
            } else if headers.contains("Encoding: base64") {
                STANDARD.decode(body.replace("\r\n", "")).unwrap()
            } else {
                body.into()
            };
            String::from_utf8(body).unwrap()
        };
        Self { recipients, headers: headers.into(), body: part("text/plain"), html: part("text/html") }
    }
}

#[derive(Default)]
struct State {
    down: bool,
    mails: Vec<Mail>,
}

pub struct Relay {
    pub port: u16,
    /// In PEM, for `localhost`.
    pub certificate: String,
    state: Arc<Mutex<State>>,
}

trait Socket: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Socket for T {}

impl Relay {
    /// Unless it is plain, it takes mail only under TLS and after [`LOGIN`].
    pub async fn start(security: Security) -> Self {
        let identity = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
        let key = PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der()).into();
        let tls = ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()));
        let tls = tls
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![identity.cert.der().clone()], key);
        let tls = TlsAcceptor::from(Arc::new(tls.unwrap()));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (port, state) = (listener.local_addr().unwrap().port(), Arc::<Mutex<State>>::default());
        let shared = Arc::clone(&state);
        tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                if !shared.lock().unwrap().down {
                    tokio::spawn(converse(Box::new(socket), security, tls.clone(), Arc::clone(&shared)));
                }
            }
        });
        Self { port, certificate: identity.cert.pem(), state }
    }

    /// A plain relay, and a service that sends through it.
    pub async fn with_service(flags: &[&str]) -> (Self, Service) {
        let relay = Self::start(Security::Plain).await;
        let service = Service::with(&[&["--smtp-url", &relay.url(), "--mail-from", SENDER], flags].concat()).await;
        (relay, service)
    }

    pub fn url(&self) -> String {
        format!("smtp://127.0.0.1:{}", self.port)
    }

    /// While it is down it hangs up on everyone.
    pub fn set_down(&self, down: bool) {
        self.state.lock().unwrap().down = down;
    }

    pub fn waiting(&self) -> usize {
        self.state.lock().unwrap().mails.len()
    }

    /// Waits for a mail to this address, and takes it out of the mailbox.
    pub async fn take(&self, address: &str) -> Mail {
        eventually("the mail arrives", async || {
            let mails = &mut self.state.lock().unwrap().mails;
            mails.iter().position(|mail| mail.recipients == [address]).map(|place| mails.remove(place))
        })
        .await
    }
}

async fn converse(
    socket: Box<dyn Socket>,
    security: Security,
    tls: TlsAcceptor,
    state: Arc<Mutex<State>>,
) -> std::io::Result<()> {
    let (mut encrypted, mut admitted) = (security == Security::Tls, security == Security::Plain);
    let mut socket = BufReader::new(if encrypted { Box::new(tls.accept(socket).await?) } else { socket });
    let (mut answer, mut recipients) = ("220 relay.example.org ESMTP", Vec::new());
    loop {
        socket.write_all(format!("{answer}\r\n").as_bytes()).await?;
        if answer == "220 Go ahead" {
            socket = BufReader::new(Box::new(tls.accept(socket.into_inner()).await?));
            encrypted = true;
        }
        let mut line = String::new();
        if answer == "221 Bye" || socket.read_line(&mut line).await? == 0 {
            return Ok(());
        }
        let login = STANDARD.encode(format!(":{LOGIN}").replace(':', "\0"));
        answer = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["EHLO", ..] if encrypted => "250-relay.example.org\r\n250 AUTH PLAIN",
            ["EHLO", ..] if security == Security::StartTls => "250-relay.example.org\r\n250 STARTTLS",
            ["STARTTLS"] => "220 Go ahead",
            ["AUTH", "PLAIN", given] if encrypted && given == login => {
                admitted = true;
                "235 Welcome"
            }
            ["AUTH", ..] => "535 Wrong login",
            ["MAIL" | "RCPT" | "DATA", ..] if !admitted => "530 Log in first",
            ["RCPT", to] if to.contains(UNKNOWN_MAILBOX) => "550 No such mailbox",
            ["RCPT", to] => {
                recipients.push(to.trim_start_matches("TO:<").trim_end_matches('>').to_owned());
                "250 OK"
            }
            ["DATA"] => {
                socket.write_all(b"354 Send it\r\n").await?;
                let mut data = String::new();
                while !data.ends_with("\r\n.\r\n") && socket.read_line(&mut data).await? > 0 {}
                let mail = Mail::parse(std::mem::take(&mut recipients), data.trim_end_matches(".\r\n"));
                state.lock().unwrap().mails.push(mail);
                "250 Queued"
            }
            ["QUIT"] => "221 Bye",
            _ => "250 OK",
        };
    }
}
