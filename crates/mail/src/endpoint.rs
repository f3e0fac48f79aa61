//! What an SMTP URL says. lettre's own reader keeps the parts to itself.

use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Tls, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use lettre::transport::smtp::{SMTP_PORT, SUBMISSION_PORT, SUBMISSIONS_PORT};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::hello;

pub struct Endpoint {
    pub host: String,
    pub port: u16,
    pub tls: Tls,
    pub login: Option<Credentials>,
    /// For EHLO. With none, each connection gives its own address.
    pub own_name: Option<ClientId>,
}

impl Endpoint {
    pub fn parse(url: &str, own_host: Option<&str>) -> Option<Self> {
        let url = Url::parse(url).ok()?;
        let host = url.host_str()?.trim_matches(['[', ']']).to_owned();
        let trust = || TlsParameters::new(host.clone()).ok();
        let mode = url.query_pairs().find(|(name, _)| name == "tls").map(|(_, mode)| mode);
        let (usual_port, tls) = match (url.scheme(), mode.as_deref()) {
            ("smtp", None) => (SMTP_PORT, Tls::None),
            ("smtp", Some("required")) => (SUBMISSION_PORT, Tls::Required(trust()?)),
            ("smtp", Some("opportunistic")) => (SUBMISSION_PORT, Tls::Opportunistic(trust()?)),
            ("smtps", _) => (SUBMISSIONS_PORT, Tls::Wrapper(trust()?)),
            _ => return None,
        };
        let decode = |part: &str| percent_decode_str(part).decode_utf8().ok().map(String::from);
        let login = match url.password() {
            Some(password) => Some(Credentials::new(decode(url.username())?, decode(password)?)),
            None => None,
        };
        let own_name = match url.path().trim_matches('/') {
            "" => hello::full_name(own_host),
            name => Some(hello::chosen(name)),
        };
        Some(Self { host, port: url.port().unwrap_or(usual_port), tls, login, own_name })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_scheme_has_its_usual_port() {
        for (url, host, port) in [
            ("smtp://mail.example.org", "mail.example.org", 25),
            ("smtp://mail.example.org?tls=required", "mail.example.org", 587),
            ("smtp://mail.example.org?tls=opportunistic", "mail.example.org", 587),
            ("smtps://mail.example.org?tls=required", "mail.example.org", 465),
            ("smtps://[::1]:2465", "::1", 2465),
        ] {
            let endpoint = Endpoint::parse(url, None).unwrap();
            assert_eq!((&*endpoint.host, endpoint.port), (host, port), "{url}");
        }
    }
}
