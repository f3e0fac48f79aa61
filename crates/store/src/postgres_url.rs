//! Reading a `postgres://` URL, with libpq's meaning of `sslrootcert`.

use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use crate::{Error, Result};

/// Its errors leave out the URL, which may hold a password.
pub(crate) fn parse(url: &str) -> Result<PgConnectOptions> {
    let malformed = || Error::Setup("the database URL must be postgres://… or sqlite:///path/to/file".into());
    let url = Url::parse(url).map_err(|_| malformed())?;
    let options = PgConnectOptions::from_url(&url).map_err(|_| malformed())?;
    let Some(roots) = root_certificates(&url) else { return Ok(options) };
    Ok(match (options.get_ssl_mode(), roots.as_str()) {
        (PgSslMode::Disable, _) => options,
        // Anyone can get a certificate from a public authority, so only the name in it proves anything.
        (_, "system") => options.ssl_root_cert_from_pem(Vec::new()).ssl_mode(PgSslMode::VerifyFull),
        (PgSslMode::Allow | PgSslMode::Prefer, _) => options,
        // sqlx would report a database that is down. PGSSLROOTCERT may also hold the certificates themselves.
        (_, file) if !file.contains("-----BEGIN") && std::fs::File::open(file).is_err() => {
            return Err(Error::Setup("cannot read the file of certificates that sslrootcert names".into()));
        }
        (PgSslMode::Require, _) => options.ssl_mode(PgSslMode::VerifyCa),
        (PgSslMode::VerifyCa | PgSslMode::VerifyFull, _) => options,
    })
}

/// sqlx reads these names too, but does not tell what it found.
fn root_certificates(url: &Url) -> Option<String> {
    let named = url.query_pairs().filter(|(key, _)| ["sslrootcert", "ssl-root-cert", "ssl-ca"].contains(&&**key));
    let roots = named.last().map(|(_, value)| value.into_owned()).or_else(|| std::env::var("PGSSLROOTCERT").ok());
    roots.filter(|roots| !roots.is_empty())
}
