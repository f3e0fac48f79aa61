//! Secrets as types that cannot be printed or serialised by accident.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use chacha20poly1305::{XChaCha20Poly1305, XNonce};
use schemars::JsonSchema;
use serde::Deserialize;

const NONCE: usize = 24;

pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the system has a source of randomness");
    bytes
}

/// Characters that are hard to misread, five random bits each.
pub fn random_word<const N: usize>() -> String {
    random::<N>().iter().map(|byte| char::from(b"abcdefghijkmnpqrstuvwxyz23456789"[usize::from(byte % 32)])).collect()
}

// A secret that a caller sent.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Secret(String);

impl Secret {
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Clients send an empty string for a secret that they do not have.
    pub fn given(secret: &Option<Self>) -> Option<&Self> {
        secret.as_ref().filter(|secret| !secret.0.is_empty())
    }
}

/// 256 random bits, to be shown once. Its underscore tells it from a slug.
pub struct NewToken(String);

impl NewToken {
    pub fn with_prefix(prefix: &str) -> Self {
        Self(format!("{prefix}_{}", URL_SAFE_NO_PAD.encode(random::<32>())))
    }

    pub fn hash(&self) -> SecretHash {
        SecretHash::of(self.0.as_bytes())
    }

    pub fn proof(&self) -> KeyProof {
        KeyProof::of(&self.0)
    }

    pub fn reveal(self) -> String {
        self.0
    }
}

/// What the store holds of a secret. A fast hash is enough, as the secrets are random.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SecretHash(pub [u8; 32]);

impl SecretHash {
    pub fn of(secret: &[u8]) -> Self {
        Self(blake3::hash(secret).into())
    }
}

impl std::ops::Deref for SecretHash {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

/// Halfway from a link's token to its stored hash. A grant carries this, so a grant does not give away the token,
/// and the store's contents are not enough to forge one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct KeyProof(pub [u8; 32]);

impl KeyProof {
    pub fn of(token_or_slug: &str) -> Self {
        let hash = match token_or_slug.contains('_') {
            true => blake3::hash(token_or_slug.as_bytes()),
            false => blake3::hash(token_or_slug.to_ascii_lowercase().as_bytes()),
        };
        Self(hash.into())
    }

    pub fn hash(&self) -> SecretHash {
        SecretHash::of(&self.0)
    }
}

/// Hashes several values so that no two lists of them collide.
pub fn digest(mut hasher: blake3::Hasher, parts: &[&[u8]]) -> [u8; 32] {
    for part in parts {
        hasher.update(&(part.len() as u64).to_le_bytes()).update(part);
    }
    hasher.finalize().into()
}

/// Authenticated encryption. What is sealed for one purpose does not open for another.
pub struct Sealer(XChaCha20Poly1305);

impl Sealer {
    pub fn derived(context: &str, material: &[&[u8]]) -> Self {
        Self(XChaCha20Poly1305::new(&digest(blake3::Hasher::new_derive_key(context), material).into()))
    }

    pub fn seal(&self, purpose: &str, msg: &[u8]) -> Vec<u8> {
        let nonce = random::<NONCE>();
        let sealed = self.0.encrypt(&nonce.into(), Payload { msg, aad: purpose.as_bytes() });
        [nonce.as_slice(), &sealed.expect("the message is far below the cipher's limit")].concat()
    }

    pub fn open(&self, purpose: &str, sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, msg) = sealed.split_first_chunk::<NONCE>()?;
        self.0.decrypt(&XNonce::from(*nonce), Payload { msg, aad: purpose.as_bytes() }).ok()
    }

    /// Fit for a URL.
    pub fn seal_text(&self, purpose: &str, message: &[u8]) -> String {
        format!("pg_{}", URL_SAFE_NO_PAD.encode(self.seal(purpose, message)))
    }

    pub fn open_text(&self, purpose: &str, text: &str) -> Option<Vec<u8>> {
        self.open(purpose, &URL_SAFE_NO_PAD.decode(text.strip_prefix("pg_")?).ok()?)
    }
}
