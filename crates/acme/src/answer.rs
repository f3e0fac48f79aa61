//! What the authority wants to see when it calls.

use aws_lc_rs::digest::{SHA256, digest};
use rcgen::{CertificateParams, CustomExtension, KeyPair};
use tokio_rustls::rustls::crypto::aws_lc_rs::sign::any_supported_type;
use tokio_rustls::rustls::pki_types::PrivateKeyDer;
use tokio_rustls::rustls::sign::CertifiedKey;

/// The body for HTTP-01, if `token` is that of this challenge.
pub fn http_answer(token: &str, key_authorization: String) -> Option<String> {
    (key_authorization.split_once('.')?.0 == token).then_some(key_authorization)
}

/// The certificate for TLS-ALPN-01 (RFC 8737).
pub fn tls_answer(domain: &str, key_authorization: &str) -> Option<CertifiedKey> {
    let (key, mut params) = (KeyPair::generate().ok()?, CertificateParams::new([domain.to_owned()]).ok()?);
    let proof = digest(&SHA256, key_authorization.as_bytes());
    params.custom_extensions = vec![CustomExtension::new_acme_identifier(proof.as_ref())];
    let signer = any_supported_type(&PrivateKeyDer::Pkcs8(key.serialize_der().into())).ok()?;
    // Not `from_der`, whose check refuses the critical extension.
    Some(CertifiedKey::new(vec![params.self_signed(&key).ok()?.into()], signer))
}
