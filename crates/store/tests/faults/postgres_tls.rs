//! Which certificates are trusted, with PgBouncer as the server that shows them.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tempfile::NamedTempFile;

use crate::rig::postgres::{PgBouncer, new_database, open};
use crate::rig::{is_child, run_again};

struct Authority {
    issuer: CertifiedIssuer<'static, KeyPair>,
    file: NamedTempFile,
}

impl Authority {
    fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, postern_store::new_id());
        let issuer = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, issuer.pem()).unwrap();
        Self { issuer, file }
    }

    fn path(&self) -> &str {
        self.file.path().to_str().unwrap()
    }

    async fn server_named(&self, name: &str) -> PgBouncer {
        let key = KeyPair::generate().unwrap();
        let certificate = CertificateParams::new([name.into()]).unwrap().signed_by(&key, &self.issuer).unwrap();
        PgBouncer::before(&new_database("").await, Some((certificate.pem(), key.serialize_pem()))).await
    }
}

async fn is_trusted(server: &str, query: &str) -> bool {
    let failure = open(&format!("{server}?{query}")).await.err().map(|error| error.to_string());
    assert!(failure.as_ref().is_none_or(|failure| failure.contains("certificate")), "{query}: {failure:?}");
    failure.is_none()
}

#[tokio::test]
async fn require_checks_the_certificate_once_an_authority_is_named() {
    let ours = Authority::new();
    let server = ours.server_named("127.0.0.1").await;
    let server = server.url.as_str();
    assert!(is_trusted(server, "sslmode=require").await);
    assert!(is_trusted(server, &format!("sslmode=require&sslrootcert={}", ours.path())).await);
    assert!(!is_trusted(server, &format!("sslmode=require&sslrootcert={}", Authority::new().path())).await);
    assert!(!is_trusted(server, "sslmode=require&sslrootcert=/no/such/file").await);
    assert!(!is_trusted(server, "sslmode=require&channel_binding=require").await);
    assert!(is_trusted(server, &format!("channel_binding=require&sslrootcert={}", ours.path())).await);
}

#[tokio::test]
async fn a_public_certificate_for_another_name_does_not_pass_for_one_of_a_private_authority() {
    if is_child() {
        let [server, private, system] = ["SERVER", "PRIVATE", "SSL_CERT_FILE"].map(|name| std::env::var(name).unwrap());
        assert!(!is_trusted(&server, "sslmode=verify-ca").await);
        for mode in ["require", "verify-ca"] {
            assert!(!is_trusted(&server, &format!("sslmode={mode}&sslrootcert={private}")).await);
            // No other authority is trusted, so the name need not match.
            assert!(is_trusted(&server, &format!("sslmode={mode}&sslrootcert={system}")).await);
        }
        return assert!(!is_trusted(&server, &format!("sslmode=verify-full&sslrootcert={system}")).await);
    }
    let system = Authority::new();
    let private = Authority::new();
    let server = system.server_named("another-name.invalid").await;
    run_again(&[], &[("SERVER", server.url.as_str()), ("PRIVATE", private.path()), ("SSL_CERT_FILE", system.path())])
        .await;
}

#[tokio::test]
async fn the_authority_in_the_home_folder_counts_as_named() {
    if is_child() {
        assert!(is_trusted(&std::env::var("OURS").unwrap(), "sslmode=require").await);
        return assert!(!is_trusted(&std::env::var("OTHER").unwrap(), "sslmode=require").await);
    }
    let authority = Authority::new();
    let home = tempfile::tempdir().unwrap();
    std::fs::create_dir(home.path().join(".postgresql")).unwrap();
    std::fs::copy(authority.path(), home.path().join(".postgresql/root.crt")).unwrap();
    let ours = authority.server_named("127.0.0.1").await;
    let other = Authority::new().server_named("127.0.0.1").await;
    let home = home.path().to_str().unwrap();
    run_again(&[], &[("OURS", ours.url.as_str()), ("OTHER", other.url.as_str()), ("HOME", home)]).await;
}

#[tokio::test]
async fn a_safeguard_that_cannot_be_given_stops_the_start() {
    let database = new_database("").await;
    for query in ["sslcrl=revoked.pem", "require_auth=scram-sha-256", "gssencmode=require", "sslmode=verify_full"] {
        let failure = open(&format!("{database}?{query}")).await.err().unwrap().to_string();
        assert!(failure.contains(query.split('=').next().unwrap()), "{failure}");
    }
    assert!(open(&format!("{database}?gssencmode=disable")).await.is_ok());
}

#[tokio::test]
async fn the_authority_may_be_named_in_the_environment() {
    if is_child() {
        return assert!(!is_trusted(&std::env::var("SERVER").unwrap(), "sslmode=require").await);
    }
    let (server, other) = (Authority::new().server_named("127.0.0.1").await, Authority::new());
    run_again(&[], &[("SERVER", server.url.as_str()), ("PGSSLROOTCERT", other.path())]).await;
}

#[tokio::test]
async fn the_roots_of_the_system_are_trusted() {
    if is_child() {
        let [named, misnamed] = ["NAMED", "MISNAMED"].map(|name| std::env::var(name).unwrap());
        for query in ["sslmode=verify-full", "sslrootcert=system", "sslmode=require&sslrootcert=system"] {
            assert!(is_trusted(&named, query).await);
            assert!(!is_trusted(&misnamed, query).await);
        }
        return;
    }
    let system = Authority::new();
    let (named, misnamed) = (system.server_named("127.0.0.1").await, system.server_named("another-name.invalid").await);
    assert!(!is_trusted(named.url.as_str(), "sslmode=verify-full").await);
    let variables = [("NAMED", named.url.as_str()), ("MISNAMED", misnamed.url.as_str())];
    run_again(&[], &[variables[0], variables[1], ("SSL_CERT_FILE", system.path())]).await;
}
