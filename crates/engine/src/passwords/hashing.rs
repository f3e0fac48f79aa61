//! Password hashing, off the I/O threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash};
use postern_kernel::{Problem, Result};
use tokio::sync::OnceCell;
use unicode_normalization::UnicodeNormalization;

use crate::secrets::Secret;
use crate::settings::{PasswordAlgorithm, Settings};
use crate::work::{WorkQueue, cores};

const BCRYPT_BYTES: usize = 72;
const FEWEST_CHARACTERS: usize = 8;
const QUEUE: usize = 256;

/// A password in NFC and within the size limit.
#[derive(Clone)]
pub struct Password(String);

impl Password {
    pub fn presented(secret: &Secret, settings: &Settings) -> Result<Self> {
        let (text, most) = (secret.expose(), settings.password_bytes);
        // Composition shortens text to a third at the most.
        let normal =
            (text.len() <= most * 3).then(|| if text.is_ascii() { text.into() } else { String::from_iter(text.nfc()) });
        let normal = normal.filter(|normal| normal.len() <= most);
        normal.map(Self).ok_or_else(|| Problem::invalid("password", format!("Must be at most {most} bytes")))
    }

    pub fn chosen(secret: &Secret, settings: &Settings) -> Result<Self> {
        let password = Self::presented(secret, settings)?;
        if password.0.chars().count() < FEWEST_CHARACTERS {
            return Err(Problem::invalid("password", format!("Must have at least {FEWEST_CHARACTERS} characters")));
        }
        Ok(password)
    }

    /// For text of our own, which is in NFC and short.
    pub(super) fn of(text: &str) -> Self {
        Self(text.into())
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// bcrypt ignores what follows byte 72, and repeats a password after a NUL so that `a` equals `a\0a`.
    fn fits_bcrypt(&self) -> bool {
        self.0.len() <= BCRYPT_BYTES && !self.0.contains('\0')
    }
}

#[derive(Default)]
struct Tally {
    hashings: AtomicU64,
    /// A moving average over hashings with the configured algorithm. 0 before the first.
    usual_micros: AtomicU64,
}

pub struct Hasher {
    algorithm: PasswordAlgorithm,
    bcrypt_cost: u32,
    /// Anyone can ask for a check, so checks get half the cores and their own queue.
    pub checking: WorkQueue,
    pub setting: WorkQueue,
    tally: Arc<Tally>,
    first_timing: OnceCell<()>,
}

impl Hasher {
    pub fn new(algorithm: PasswordAlgorithm, bcrypt_cost: u32) -> Self {
        Self {
            algorithm,
            bcrypt_cost,
            checking: WorkQueue::new("password_check", (cores() / 2).max(1), QUEUE),
            setting: WorkQueue::new("password_set", cores(), QUEUE),
            tally: Arc::default(),
            first_timing: OnceCell::new(),
        }
    }

    pub fn hashings(&self) -> u64 {
        self.tally.hashings.load(Relaxed)
    }

    pub async fn hash(&self, password: Password) -> Result<String> {
        let cost = self.bcrypt_cost;
        if self.algorithm == PasswordAlgorithm::Bcrypt && password.fits_bcrypt() {
            let hash = move || bcrypt::hash(password.as_bytes(), cost).map_err(Problem::internal);
            return self.timed(&self.setting, PasswordAlgorithm::Bcrypt, hash).await;
        }
        let hash = move || {
            let hash = Argon2::default().hash_password(password.as_bytes());
            hash.map(|hash: PasswordHash| hash.to_string()).map_err(Problem::internal)
        };
        self.timed(&self.setting, PasswordAlgorithm::Argon2id, hash).await
    }

    pub async fn matches(&self, password: Password, hash: String) -> Result<bool> {
        if !hash.starts_with("$argon2") {
            let check = move || {
                let same =
                    bcrypt::verify(password.as_bytes(), &hash).map_err(|_| Problem::internal("malformed hash"))?;
                Ok(same && password.fits_bcrypt())
            };
            return self.timed(&self.checking, PasswordAlgorithm::Bcrypt, check).await;
        }
        let started = Instant::now();
        let check = move || {
            let hash = PasswordHash::new(&hash).map_err(|_| Problem::internal("malformed hash"))?;
            Ok(Argon2::default().verify_password(password.as_bytes(), &hash).is_ok())
        };
        let same = self.timed(&self.checking, PasswordAlgorithm::Argon2id, check).await?;
        if !same {
            // Argon2id is the quicker here, and a quick refusal would show that the link exists.
            self.wait_as_if_hashing(started).await?;
        }
        Ok(same)
    }

    /// Ends when a check that began at `started` usually would.
    pub async fn wait_as_if_hashing(&self, started: Instant) -> Result<()> {
        let usual = || Duration::from_micros(self.tally.usual_micros.load(Relaxed));
        if usual().is_zero() {
            let time_one = || async { self.hash(Password::of("for timing")).await.map(drop) };
            self.first_timing.get_or_try_init(time_one).await?;
        }
        tokio::time::sleep(usual().saturating_sub(started.elapsed())).await;
        Ok(())
    }

    async fn timed<T: Send + 'static>(
        &self,
        queue: &WorkQueue,
        algorithm: PasswordAlgorithm,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (tally, usual) = (Arc::clone(&self.tally), algorithm == self.algorithm);
        queue
            .run(move || {
                let started = Instant::now();
                let output = work();
                tally.hashings.fetch_add(1, Relaxed);
                if usual {
                    let (took, before) = (started.elapsed().as_micros() as u64, tally.usual_micros.load(Relaxed));
                    tally.usual_micros.store(if before == 0 { took.max(1) } else { (3 * before + took) / 4 }, Relaxed);
                }
                output
            })
            .await
    }
}
