//! An SMTP server on loopback that keeps what it is told.

use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use postern_mail::{Failure, Message, Relay};
use rcgen::{CertifiedKey, KeyPair};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::{ServerConfig, crypto::aws_lc_rs, pki_types::PrivatePkcs8KeyDer};

pub static IDENTITY: LazyLock<CertifiedKey<KeyPair>> =
    LazyLock::new(|| rcgen::generate_simple_self_signed(["localhost".into()]).unwrap());

/// The turns of a conversation are named by their commands, and these two.
pub const GREETING: &str = "greeting";
pub const DOT: &str = ".";

#[derive(Clone)]
pub enum Act {
    Say(String),
    Wait(Duration),
    HangUp,
}

#[derive(Clone, Default)]
pub struct Script {
    pub offers: &'static [&'static str],
    pub tls_from_the_start: bool,
    /// What it does out of the ordinary, and at which turn.
    pub odd: Option<(&'static str, Act)>,
}

#[derive(Clone, Default)]
pub struct Heard {
    pub commands: Vec<String>,
    pub mails: Vec<String>,
    pub encrypted: bool,
}

pub struct Server {
    pub port: u16,
    heard: Arc<Mutex<Heard>>,
}

impl Server {
    pub async fn start(script: Script) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let server = Self { port: listener.local_addr().unwrap().port(), heard: Arc::default() };
        let heard = Arc::clone(&server.heard);
        tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                tokio::spawn(converse(Box::new(socket), script.clone(), Arc::clone(&heard)));
            }
        });
        server
    }

    pub async fn offering(offers: &'static [&'static str]) -> Self {
        Self::start(Script { offers, ..Script::default() }).await
    }

    pub async fn odd(turn: &'static str, act: Act) -> Self {
        Self::start(Script { offers: &["AUTH PLAIN"], odd: Some((turn, act)), ..Script::default() }).await
    }

    pub fn url(&self) -> String {
        format!("smtp://127.0.0.1:{}", self.port)
    }

    pub async fn send(&self, message: Message<'_>) -> Result<(), Failure> {
        Relay::new(&self.url(), crate::SENDER, None).unwrap().send(message).await
    }

    pub async fn send_logged_in(&self, message: Message<'_>) -> Result<(), Failure> {
        Relay::new(&self.url().replace("//", "//mailer:secret@"), crate::SENDER, None).unwrap().send(message).await
    }

    pub fn heard(&self) -> Heard {
        self.heard.lock().unwrap().clone()
    }
}

trait Socket: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Socket for T {}

async fn encrypt(socket: Box<dyn Socket>, heard: &Mutex<Heard>) -> std::io::Result<Box<dyn Socket>> {
    let key = PrivatePkcs8KeyDer::from(IDENTITY.signing_key.serialize_der()).into();
    let config = ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()));
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = config.with_single_cert(vec![IDENTITY.cert.der().clone()], key).unwrap();
    let socket = TlsAcceptor::from(Arc::new(config)).accept(socket).await?;
    heard.lock().unwrap().encrypted = true;
    Ok(Box::new(socket))
}

async fn converse(socket: Box<dyn Socket>, script: Script, heard: Arc<Mutex<Heard>>) -> std::io::Result<()> {
    let mut socket = BufReader::new(if script.tls_from_the_start { encrypt(socket, &heard).await? } else { socket });
    let mut turn = GREETING.to_owned();
    loop {
        let mut answer = match &*turn {
            GREETING | "STARTTLS" => "220 Go ahead".into(),
            "EHLO" => format!("250-{}\r\n250 HELP", [&["relay"], script.offers].concat().join("\r\n250-")),
            "AUTH" => "235 Welcome".into(),
            "DATA" => "354 Send it".into(),
            "QUIT" => "221 Bye".into(),
            _ => "250 OK".into(),
        };
        match script.odd.as_ref().filter(|(at, _)| *at == turn) {
            Some((_, Act::Say(words))) => answer.clone_from(words),
            Some((_, Act::Wait(time))) => tokio::time::sleep(*time).await,
            Some((_, Act::HangUp)) => return Ok(()),
            None => {}
        }
        socket.write_all(format!("{answer}\r\n").as_bytes()).await?;
        if turn == "STARTTLS" && answer.starts_with("220") {
            socket = BufReader::new(encrypt(socket.into_inner(), &heard).await?);
        }
        let is_mail = turn == "DATA" && answer.starts_with("354");
        let (mut text, end) = (String::new(), if is_mail { "\r\n.\r\n" } else { "\r\n" });
        while !text.ends_with(end) {
            if socket.read_line(&mut text).await? == 0 {
                return Ok(());
            }
        }
        text.truncate(text.len() - end.len());
        if is_mail {
            turn = DOT.into();
            heard.lock().unwrap().mails.push(text.replace("\r\n..", "\r\n."));
        } else {
            turn = text.split(' ').next().unwrap().into();
            heard.lock().unwrap().commands.push(text);
        }
    }
}
