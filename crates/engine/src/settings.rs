use std::collections::HashMap;
use std::path::PathBuf;

use crate::memory::MemoryShares;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PasswordAlgorithm {
    Bcrypt,
    Argon2id,
}

#[derive(Clone)]
pub struct MailSettings {
    /// May hold a password.
    pub smtp_url: String,
    pub from: String,
}

/// Calls a minute, unless the name says otherwise.
#[derive(Debug, Clone)]
pub struct TrafficLimits {
    pub per_principal: u32,
    pub public_per_address: u32,
    pub downloads_per_address: u32,
    pub token_tiles_per_address: u32,
    pub sign_ins_per_address: u32,
    /// An operation named here has a count of its own, in place of the shared one.
    pub by_operation: HashMap<String, u32>,
    pub mail_per_hour: u32,
}

#[derive(Clone)]
pub struct Settings {
    /// The base of every URL handed out, with no slash at its end.
    pub public_url: String,
    /// Where pyramids are built.
    pub scratch_dir: PathBuf,
    /// The program that reads risky formats, in a process of its own.
    pub converter: PathBuf,
    pub previews_at_once: usize,
    pub kernel: postern_kernel::Options,
    /// None turns the traffic limits off.
    pub traffic: Option<TrafficLimits>,
    pub mail: Option<MailSettings>,
    /// Another process on this store has a relay, so mail can be queued without one here.
    pub mail_sent_elsewhere: bool,
    pub recipients_per_call: usize,
    /// Off, nobody signs in, and sessions open nothing.
    pub console: bool,
    /// Where webhooks may go, although it is not public.
    pub webhook_networks: Vec<postern_webhook::IpNet>,
    pub password_algorithm: PasswordAlgorithm,
    pub bcrypt_cost: u32,
    pub password_bytes: usize,
    pub upload_bytes: u64,
    pub memory: MemoryShares,
}
