//! HTTPS: where the certificate comes from, and the plain port beside it.

mod files;
mod pair;
mod redirect;
mod renewal;
mod strict;

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::Result;
use futures_util::future::{BoxFuture, FutureExt, OptionFuture};
use postern_acme::{Authority, Challenge};
use postern_engine::Engine;
use postern_http::{Certificates, Limits, Service, Tls};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use self::files::Files;
use self::redirect::Redirect;
pub use self::renewal::Renewal;
use self::strict::Strict;
use crate::listen::listen;
use crate::settings::{CertificateSource, HttpsSettings, given};

/// The plain port gives only short answers.
const PLAIN_CONNECTIONS: usize = 1024;

enum Source {
    Files(Arc<Files>),
    Acme(String, Authority),
}

/// Checked and bound, but not serving yet.
pub struct Https {
    source: Source,
    plain: Option<TcpListener>,
    has_domain: bool,
}

impl Https {
    /// None if the settings ask for plain HTTP. `address` is that of the server.
    pub async fn prepare(settings: &HttpsSettings, address: SocketAddr) -> Result<Option<Self>> {
        let source = match settings.source()? {
            Some(CertificateSource::Files { chain, key }) => Source::Files(Files::open(chain, key)?),
            Some(CertificateSource::Acme { domain, authority }) => Source::Acme(domain, authority),
            None => return Ok(None),
        };
        let plain = match given(&settings.http_listen) {
            Some("off") => None,
            Some(asked) => Some(listen(asked, "--http-listen").await?),
            None if given(&settings.domain).is_some() => {
                let warn =
                    |error: &anyhow::Error| tracing::warn!(error = format!("{error:#}"), "no redirect from HTTP");
                listen(&SocketAddr::new(address.ip(), 80).to_string(), "--http-listen").await.inspect_err(warn).ok()
            }
            None => None,
        };
        Ok(Some(Self { source, plain, has_domain: given(&settings.domain).is_some() }))
    }

    /// The task ends once `stop` is cancelled and the requests under way are finished.
    pub async fn serve(
        self,
        (listener, routes, limits): (TcpListener, impl Service, Limits),
        engine: &Engine,
        public_url: &str,
        stop: CancellationToken,
    ) -> Result<(JoinHandle<()>, Option<Arc<Renewal>>)> {
        let (certificates, upkeep, renewal): (Arc<dyn Certificates>, BoxFuture<_>, _) = match self.source {
            Source::Files(files) => (files.clone(), files.watch(stop.clone()).boxed(), None),
            Source::Acme(domain, authority) => {
                let (renewal, claim) = Renewal::open(domain, authority, engine).await;
                let challenges: &[_] =
                    if self.plain.is_some() { &[Challenge::TlsAlpn, Challenge::Http] } else { &[Challenge::TlsAlpn] };
                (renewal.clone(), renewal.clone().run(claim, challenges, stop.clone()).boxed(), Some(renewal))
            }
        };
        let public_url = url::Url::parse(public_url)?;
        let origin = public_url.origin().ascii_serialization();
        let routes = Strict::new(routes, self.has_domain, &public_url);
        let plain = OptionFuture::from(self.plain.map(|listener| {
            let limits = Limits { connections: limits.connections.min(PLAIN_CONNECTIONS), ..limits.clone() };
            postern_http::serve(listener, Redirect { origin, renewal: renewal.clone() }, limits, stop.clone())
        }));
        let secure = postern_http::serve_tls(listener, Tls::new(certificates)?, routes, limits, stop);
        let serving = tokio::spawn(async {
            tokio::join!(secure, plain, upkeep);
        });
        Ok((serving, renewal))
    }
}
