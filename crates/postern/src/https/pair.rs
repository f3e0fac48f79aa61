//! A certificate chain with its private key.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use postern_store::Timestamp;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{Error, sign::CertifiedKey};

#[derive(Clone)]
pub struct Pair {
    pub key: Arc<CertifiedKey>,
    starts_at: Timestamp,
    pub expires_at: Timestamp,
}

impl Pair {
    /// Its errors leave out the parser's, which may quote the key.
    pub fn from_pem(chain: &[u8], key: &[u8]) -> Result<Self> {
        let chain: Vec<_> = CertificateDer::pem_slice_iter(chain).collect::<Result<_, _>>().unwrap_or_default();
        let validity = chain.first().and_then(|leaf| validity(leaf));
        let (starts_at, expires_at) = validity.context("the certificate is not whole, or not X.509 v3 in PEM")?;
        let key = PrivateKeyDer::from_pem_slice(key).ok();
        let key = key.context("the private key is not whole, is not in PEM, or has a passphrase")?;
        let key = CertifiedKey::from_der(chain, key, &aws_lc_rs::default_provider()).map_err(|error| match error {
            Error::InconsistentKeys(_) => anyhow!("the private key is not that of the first certificate"),
            other => anyhow!(other),
        })?;
        Ok(Self { key: Arc::new(key), starts_at, expires_at })
    }

    /// With a third of its life left.
    pub fn renew_at(&self) -> Timestamp {
        self.expires_at - (self.expires_at.date_time() - self.starts_at.date_time()) / 3
    }
}

/// RFC 5280, 4.1: the fifth field of the signed part.
fn validity(certificate: &[u8]) -> Option<(Timestamp, Timestamp)> {
    let fields = |der: &[u8]| yasna::parse_der(der, |all| all.collect_sequence_of(|field| field.read_der())).ok();
    let time = |der: &[u8]| {
        let short = yasna::parse_der(der, |field| Ok(*field.read_utctime()?.datetime()));
        short.or_else(|_| yasna::parse_der(der, |field| Ok(*field.read_generalized_time()?.datetime()))).ok()
    };
    let times = fields(fields(fields(certificate)?.first()?)?.get(4)?)?;
    Some((time(times.first()?)?.into(), time(times.get(1)?)?.into()))
}
