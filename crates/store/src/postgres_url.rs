//! Reading a `postgres://` URL, so that what it asks of TLS is either done or refused.
//!
//! sqlx adds `sslrootcert` to the system's authorities, where libpq trusts that file alone. Anyone can get a certificate
//! from a public authority, so here only the name in it proves anything, and every check of a certificate includes it.

use std::path::PathBuf;

use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use crate::{Error, Result};

/// Safeguards of libpq that sqlx would pass over: the parameter, its variable, and the values that ask for nothing more.
const UNSUPPORTED: [(&str, &str, &[&str]); 8] = [
    ("sslcrl", "PGSSLCRL", &[]),
    ("sslcrldir", "PGSSLCRLDIR", &[]),
    ("require_auth", "PGREQUIREAUTH", &[]),
    ("requirepeer", "PGREQUIREPEER", &[]),
    ("requiressl", "PGREQUIRESSL", &["0"]),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"]),
    ("sslcertmode", "PGSSLCERTMODE", &["allow"]),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
];

/// Its errors leave out the URL, which may hold a password.
pub(crate) fn parse(url: &str) -> Result<PgConnectOptions> {
    let malformed = || Error::Setup("the database URL must be postgres://… or sqlite:///path/to/file".into());
    let url = Url::parse(url).map_err(|_| malformed())?;
    check_supported(&url)?;
    let options = PgConnectOptions::from_url(&url).map_err(|_| malformed())?;

    let roots = setting(&url, &["sslrootcert", "ssl-root-cert", "ssl-ca"], "PGSSLROOTCERT");
    if roots.as_deref() == Some("system") {
        return Ok(options.ssl_root_cert_from_pem(Vec::new()).ssl_mode(PgSslMode::VerifyFull));
    }
    let default_roots = default_roots().filter(|_| roots.is_none());
    // Channel binding keeps out a server in the middle. sqlx has none, and the name in a certificate does the same.
    let binds_channel = setting(&url, &["channel_binding"], "PGCHANNELBINDING").as_deref() == Some("require");
    let verifies = match options.get_ssl_mode() {
        PgSslMode::Disable | PgSslMode::Allow | PgSslMode::Prefer => false,
        PgSslMode::Require => roots.is_some() || default_roots.is_some(),
        PgSslMode::VerifyCa | PgSslMode::VerifyFull => true,
    };
    if !verifies && !binds_channel {
        return Ok(options);
    }
    // sqlx would report a database that is down. PGSSLROOTCERT may also hold the certificates themselves.
    if roots.as_ref().is_some_and(|file| !file.contains("-----BEGIN") && std::fs::File::open(file).is_err()) {
        return Err(Error::Setup("cannot read the file of certificates that sslrootcert names".into()));
    }
    let skips_name =
        !matches!(options.get_ssl_mode(), PgSslMode::VerifyFull) && roots.is_some_and(is_all_that_is_trusted);
    let options = options.ssl_mode(if skips_name { PgSslMode::VerifyCa } else { PgSslMode::VerifyFull });
    Ok(match default_roots {
        Some(file) => options.ssl_root_cert(file),
        None => options,
    })
}

fn check_supported(url: &Url) -> Result<()> {
    for (name, variable, harmless) in UNSUPPORTED {
        if setting(url, &[name], variable).is_some_and(|value| !harmless.contains(&&*value)) {
            return Err(Error::Setup(format!(
                "{name} (or {variable}) is not supported: remove it, and use sslmode=verify-full"
            )));
        }
    }
    // sqlx would take a misspelt PGSSLMODE for `prefer`.
    if setting(url, &["sslmode", "ssl-mode"], "PGSSLMODE").is_some_and(|mode| mode.parse::<PgSslMode>().is_err()) {
        let modes = "disable, allow, prefer, require, verify-ca or verify-full";
        return Err(Error::Setup(format!("sslmode (or PGSSLMODE) must be {modes}")));
    }
    Ok(())
}

/// From the URL, or else the environment. sqlx reads some of these too, but does not tell what it found.
fn setting(url: &Url, names: &[&str], variable: &str) -> Option<String> {
    let named = url.query_pairs().filter(|(key, _)| names.contains(&&**key));
    let value = named.last().map(|(_, value)| value.into_owned()).or_else(|| std::env::var(variable).ok());
    value.filter(|value| !value.is_empty())
}

/// The file that libpq reads when none is named.
fn default_roots() -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".postgresql/root.crt")).filter(|file| file.exists())
}

/// Whether the operator has put this file in the place of the system's authorities.
fn is_all_that_is_trusted(file: String) -> bool {
    std::env::var("SSL_CERT_FILE") == Ok(file) && std::env::var_os("SSL_CERT_DIR").is_none()
}
