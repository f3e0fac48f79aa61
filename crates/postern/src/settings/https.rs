//! The settings of HTTPS.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use clap::Args;
use postern_acme::Authority;
use url::{Host, Url};

use super::{DEFAULT_LISTEN, ServerSettings, given};

const LETS_ENCRYPT: &str = "https://acme-v02.api.letsencrypt.org/directory";
/// Every address of the machine, IPv4 too.
const PUBLIC_LISTEN: &str = "[::]:443";

#[derive(Args, Clone)]
#[command(next_help_heading = "HTTPS")]
pub struct HttpsSettings {
    /// Serve HTTPS to everyone under this name, on port 443. Without --tls-cert, this orders a certificate and accepts the authority's terms
    #[arg(long, env = "POSTERN_DOMAIN", value_name = "NAME")]
    pub domain: Option<String>,
    /// Directory of the ACME authority that issues and renews the certificate [default: Let's Encrypt's]
    #[arg(long, env = "POSTERN_ACME_DIRECTORY", value_name = "URL")]
    pub acme_directory: Option<String>,
    /// Address at which the authority can reach you
    #[arg(long, env = "POSTERN_ACME_EMAIL", value_name = "ADDRESS")]
    pub acme_email: Option<String>,
    /// Root certificates in PEM that are trusted for a private directory, beside the system's
    #[arg(long, env = "POSTERN_ACME_ROOT", value_name = "FILE")]
    pub acme_root: Option<String>,
    /// Your own certificate and its chain, in PEM; read again when it changes
    #[arg(long, env = "POSTERN_TLS_CERT", value_name = "FILE")]
    pub tls_cert: Option<String>,
    /// Its private key, in PEM with no passphrase
    #[arg(long, env = "POSTERN_TLS_KEY", value_name = "FILE")]
    pub tls_key: Option<String>,
    /// Address for plain HTTP, which only redirects and answers the authority; or off [default: with a domain, port 80 if it can be had]
    #[arg(long, env = "POSTERN_HTTP_LISTEN", value_name = "HOST:PORT")]
    pub http_listen: Option<String>,
}

pub enum CertificateSource {
    Files { chain: PathBuf, key: PathBuf },
    Acme { domain: String, authority: Authority },
}

impl HttpsSettings {
    pub fn is_on(&self) -> bool {
        given(&self.domain).or(given(&self.tls_cert)).is_some()
    }

    /// In lower case and punycode.
    pub fn domain(&self) -> Result<Option<String>> {
        let parse = |text| {
            domain_name(text).with_context(|| {
                format!("the domain must be a name such as share.example.org, with no port or path, not {text:?}")
            })
        };
        given(&self.domain).map(parse).transpose()
    }

    /// None for plain HTTP.
    pub fn source(&self) -> Result<Option<CertificateSource>> {
        Ok(Some(match (given(&self.tls_cert), given(&self.tls_key), self.domain()?) {
            (Some(chain), Some(key), _) => CertificateSource::Files { chain: chain.into(), key: key.into() },
            (None, None, Some(domain)) => CertificateSource::Acme { domain, authority: self.authority()? },
            (None, None, None) if given(&self.http_listen).is_some_and(|address| address != "off") => {
                bail!("--http-listen only redirects to HTTPS: set --domain or --tls-cert, or use --listen")
            }
            (None, None, None) => return Ok(None),
            _ => bail!("POSTERN_TLS_CERT and POSTERN_TLS_KEY go together: set both or neither"),
        }))
    }

    fn authority(&self) -> Result<Authority> {
        let read = |path| std::fs::read(path).with_context(|| format!("cannot read the ACME root {path}"));
        let roots = given(&self.acme_root).map(read).transpose()?;
        let directory = given(&self.acme_directory).unwrap_or(LETS_ENCRYPT);
        Authority::new(directory, given(&self.acme_email), roots.as_deref()).map_err(|fault| anyhow!(fault))
    }
}

/// Also as people paste it, with a scheme and a slash.
fn domain_name(text: &str) -> Option<String> {
    let bare = text.strip_prefix("https://").unwrap_or(text).trim_end_matches(['/', '.']);
    let Host::Domain(name) = Host::parse(bare).ok()? else { return None };
    let is_label = |label: &str| {
        (1..=63).contains(&label.len()) && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };
    (name.len() <= 253 && name.split('.').all(is_label)).then_some(name)
}

impl ServerSettings {
    pub fn listen(&self) -> &str {
        given(&self.listen).unwrap_or(if given(&self.https.domain).is_some() { PUBLIC_LISTEN } else { DEFAULT_LISTEN })
    }

    /// The URL of a server that listens on `address`.
    pub fn listen_url(&self, address: &str) -> Result<String> {
        if !self.https.is_on() {
            return Ok(format!("http://{address}"));
        }
        if given(&self.public_url).and_then(|url| Url::parse(url).ok()).is_some_and(|url| url.scheme() == "http") {
            bail!("the server speaks HTTPS, so the public URL must start with https://");
        }
        Ok(match (self.https.domain()?, address.rsplit_once(':')) {
            (Some(domain), Some((_, "443")) | None) => format!("https://{domain}"),
            (Some(domain), Some((_, port))) => format!("https://{domain}:{port}"),
            (None, _) => format!("https://{address}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::domain_name;

    #[test]
    fn a_domain_is_one_dns_name() {
        for text in ["share.example.org", "Share.Example.org.", "https://share.example.org/"] {
            assert_eq!(domain_name(text).unwrap(), "share.example.org");
        }
        assert_eq!(domain_name("bücher.example").unwrap(), "xn--bcher-kva.example");
        for text in ["a.example:8443", "a.example/b", "*.example", "a..example", "a,b", "192.0.2.1", "[::1]", "."] {
            assert_eq!(domain_name(text), None, "{text}");
        }
    }
}
