//! A certificate from files, read again when they change.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use postern_http::Certificates;
use postern_store::Timestamp;
use tokio::sync::watch;
use tokio_rustls::rustls::sign::CertifiedKey;
use tokio_util::sync::CancellationToken;

use super::pair::Pair;
use crate::settings::file::decode;

const LOOK_EVERY: Duration = Duration::from_secs(1);
const LARGEST_FILE: u64 = 1 << 20;

/// Of the chain and the key, or why they cannot be read. Unlike dates, contents also show a swapped symbolic link.
type Contents = Result<[String; 2], String>;

pub struct Files {
    paths: [PathBuf; 2],
    first: Contents,
    pair: watch::Sender<Pair>,
}

impl Files {
    pub fn open(chain: PathBuf, key: PathBuf) -> Result<Arc<Self>> {
        let paths = [chain, key];
        let first = read_both(&paths);
        let pair = parse(&first).context("cannot use POSTERN_TLS_CERT and POSTERN_TLS_KEY")?;
        Ok(Arc::new(Self { paths, first, pair: watch::Sender::new(pair) }))
    }

    pub async fn watch(self: Arc<Self>, stop: CancellationToken) {
        let (mut judged, mut seen) = (self.first.clone(), self.first.clone());
        while stop.run_until_cancelled(tokio::time::sleep(LOOK_EVERY)).await.is_some() {
            let paths = self.paths.clone();
            let reading = stop.run_until_cancelled(tokio::task::spawn_blocking(move || read_both(&paths)));
            let Some(Ok(contents)) = reading.await else { continue };
            // Only once they have come to rest: half a chain can look like a whole one.
            if contents == seen && contents != judged {
                match parse(&contents) {
                    Ok(pair) => {
                        tracing::info!(expires_at = %pair.expires_at, "serving a new certificate");
                        self.pair.send_replace(pair);
                    }
                    Err(error) => tracing::warn!(error = format!("{error:#}"), "keeping the old certificate"),
                }
                judged = contents.clone();
            }
            seen = contents;
        }
    }
}

impl Certificates for Files {
    fn current(&self) -> Option<Arc<CertifiedKey>> {
        Some(Arc::clone(&self.pair.borrow().key))
    }
}

fn read_both([chain, key]: &[PathBuf; 2]) -> Contents {
    let named = |path: &Path| read(path).map_err(|error| format!("cannot read {}: {error}", path.display()));
    Ok([named(chain)?, named(key)?])
}

fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LARGEST_FILE).read_to_end(&mut bytes)?;
    decode(&bytes).map_err(|_| anyhow!("it is not in PEM"))
}

fn parse(contents: &Contents) -> Result<Pair> {
    let [chain, key] = contents.as_ref().map_err(|fault| anyhow!("{fault}"))?;
    let pair = Pair::from_pem(chain.as_bytes(), key.as_bytes())?;
    if pair.expires_at < Timestamp::now() {
        tracing::warn!(expires_at = %pair.expires_at, "the certificate has expired");
    }
    Ok(pair)
}
