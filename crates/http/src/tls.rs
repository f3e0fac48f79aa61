//! The TLS handshake.

use std::sync::Arc;
use std::{fmt, io};

use futures_util::future::BoxFuture;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::server::{Acceptor, ClientHello, ResolvesServerCert};
use tokio_rustls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_rustls::rustls::{Error, ServerConfig};
use tokio_rustls::server::TlsStream;

use crate::connection::WatchedSocket;

const HANDSHAKE_RECORD: u8 = 22;
const ACME_PROTOCOL: &[u8] = b"acme-tls/1";
const USE_HTTPS: &str = "This port speaks HTTPS. Start the address with https://\n";

/// Asked at each handshake, so a certificate can change while the server runs.
pub trait Certificates: Send + Sync + 'static {
    /// Without one, the handshake fails.
    fn current(&self) -> Option<Arc<CertifiedKey>>;

    /// The answer to an ACME authority's TLS-ALPN-01 challenge (RFC 8737).
    fn for_challenge<'a>(&'a self, _domain: &'a str) -> BoxFuture<'a, Option<CertifiedKey>> {
        Box::pin(async { None })
    }
}

/// TLS 1.2 and 1.3, with HTTP/2 by ALPN.
pub struct Tls {
    certificates: Arc<dyn Certificates>,
    config: Arc<ServerConfig>,
}

impl Tls {
    pub fn new(certificates: Arc<dyn Certificates>) -> Result<Self, Error> {
        let config = config(Current(Arc::clone(&certificates)), &[b"h2", b"http/1.1", b"http/1.0"])?;
        Ok(Self { certificates, config })
    }

    /// None if the connection has had all the answer that it will get. The caller bounds the time.
    pub(crate) async fn accept(&self, mut socket: WatchedSocket) -> io::Result<Option<TlsStream<WatchedSocket>>> {
        if socket.first_byte().await? != HANDSHAKE_RECORD {
            return refuse_plain_http(&mut socket).await.map(|()| None);
        }
        let handshake = LazyConfigAcceptor::new(Acceptor::default(), socket).await?;
        let hello = handshake.client_hello();
        if !hello.alpn().is_some_and(|protocols| protocols.eq([ACME_PROTOCOL])) {
            return handshake.into_stream(Arc::clone(&self.config)).await.map(Some);
        }
        let domain = hello.server_name().unwrap_or_default().to_owned();
        if let Some(answer) = self.certificates.for_challenge(&domain).await {
            let config = config(SingleCertAndKey::from(answer), &[ACME_PROTOCOL]).map_err(io::Error::other)?;
            handshake.into_stream(config).await?.shutdown().await?;
        }
        Ok(None)
    }
}

fn config(resolver: impl ResolvesServerCert + 'static, protocols: &[&[u8]]) -> Result<Arc<ServerConfig>, Error> {
    let builder = ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()));
    let builder = builder.with_safe_default_protocol_versions()?.with_no_client_auth();
    let mut config = builder.with_cert_resolver(Arc::new(resolver));
    config.alpn_protocols = protocols.iter().map(|protocol| protocol.to_vec()).collect();
    Ok(Arc::new(config))
}

async fn refuse_plain_http(socket: &mut WatchedSocket) -> io::Result<()> {
    let head = "HTTP/1.1 400 Bad Request\r\ncontent-type: text/plain\r\nconnection: close";
    socket.write_all(format!("{head}\r\ncontent-length: {}\r\n\r\n{USE_HTTPS}", USE_HTTPS.len()).as_bytes()).await?;
    socket.shutdown().await?;
    // Closing with the request unread would reset the connection, and could wipe out the answer.
    tokio::io::copy(&mut socket.take(64 << 10), &mut tokio::io::sink()).await.map(drop)
}

struct Current(Arc<dyn Certificates>);

impl ResolvesServerCert for Current {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        self.0.current()
    }
}

impl fmt::Debug for Current {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Current")
    }
}
