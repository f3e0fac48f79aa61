//! Settings. Each is a flag, a `POSTERN_*` variable and a key of the TOML file, in that order of precedence.

pub mod file;
mod https;
pub mod pasted;

use std::collections::HashMap;
use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum, value_parser};
use ipnet::IpNet;
use postern_engine::{MailSettings, MemorySettings, PasswordAlgorithm, TrafficLimits};

pub use self::https::{CertificateSource, HttpsSettings};

pub const DEFAULT_LISTEN: &str = "127.0.0.1:8484";
const MIB: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum PasswordHash {
    Bcrypt,
    Argon2id,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum LogFormat {
    Json,
    Text,
}

/// Where the records and files are.
#[derive(Args, Clone)]
#[command(next_help_heading = "Store")]
pub struct StoreSettings {
    /// Folder of the embedded store and of scratch files [default: $XDG_DATA_HOME/postern or ~/.local/share/postern]
    #[arg(long, env = "POSTERN_DATA_DIR", value_name = "FOLDER", global = true)]
    pub data_dir: Option<PathBuf>,
    /// postgres://… or sqlite:///file [default: SQLite in the data directory]
    #[arg(long, env = "POSTERN_DATABASE_URL", value_name = "URL", hide_env_values = true, global = true)]
    pub database_url: Option<String>,
    /// file:///folder or s3://bucket/prefix [default: files in the data directory]
    #[arg(long, env = "POSTERN_BLOB_URL", value_name = "URL", hide_env_values = true, global = true)]
    pub blob_url: Option<String>,
}

/// How the service behaves. Only `postern serve --help` shows them all.
#[derive(Args, Clone)]
#[command(next_help_heading = "Server")]
pub struct ServerSettings {
    /// For a server inside another program, such as a test: the `postern` that converts images.
    #[arg(skip)]
    pub converter: Option<PathBuf>,
    /// Address to serve on [default: 127.0.0.1:8484, or with a domain port 443 of every address]
    #[arg(long, env = "POSTERN_LISTEN", value_name = "HOST:PORT")]
    pub listen: Option<String>,
    /// Base of every URL handed out; may have a sub-path [default: the domain, or the listen address]
    #[arg(long, env = "POSTERN_PUBLIC_URL", value_name = "URL")]
    pub public_url: Option<String>,
    /// Addresses or networks of the proxies whose X-Forwarded-For is believed
    #[arg(long, env = "POSTERN_TRUSTED_PROXIES", value_name = "CIDR", value_delimiter = ',')]
    pub trusted_proxies: Vec<String>,
    /// Mail relay: smtp://host:port (plain), smtp://user:password@host:port?tls=required, or smtps://…
    #[arg(long, env = "POSTERN_SMTP_URL", value_name = "URL", hide_env_values = true)]
    pub smtp_url: Option<String>,
    /// Sender of mail, as `address` or `Name <address>`
    #[arg(long, env = "POSTERN_MAIL_FROM", value_name = "ADDRESS")]
    pub mail_from: Option<String>,
    /// Addresses or networks that webhooks may go to although they are not public. Every organization's admins can reach them
    #[arg(long, env = "POSTERN_WEBHOOK_NETWORKS", value_name = "CIDR", value_delimiter = ',')]
    pub webhook_networks: Vec<String>,
    /// Off removes the web console, and ends signing in and all sessions for as long as it is off
    #[arg(long, env = "POSTERN_CONSOLE", value_enum, default_value = "on", ignore_case = true)]
    pub console: Switch,
    /// Memory for the server and its child processes together, in MiB; at least 512 [default: 1024, plus what the two caches are set to beyond their defaults]
    #[arg(long, env = "POSTERN_MEMORY_MB", value_name = "MIB", value_parser = value_parser!(u32).range(512..))]
    pub memory_mb: Option<u32>,
    /// Cache of encoded tiles, in MiB; 0 turns it off [default: 64, and in proportion to the memory]
    #[arg(long, env = "POSTERN_TILE_CACHE_MB", value_name = "MIB")]
    pub tile_cache_mb: Option<u32>,
    /// Cache of decoded image blocks, in MiB [default: 256, and in proportion to the memory]
    #[arg(long, env = "POSTERN_BLOCK_CACHE_MB", value_name = "MIB")]
    pub block_cache_mb: Option<u32>,
    /// Previews of photos and PDF pages that are made at once, as far as the memory allows
    #[arg(long, env = "POSTERN_PREVIEWS_AT_ONCE", value_name = "N", default_value_t = 2, value_parser = value_parser!(u32).range(1..=64))]
    pub previews_at_once: u32,
    /// Hash for new passwords
    #[arg(long, env = "POSTERN_PASSWORD_HASH", value_enum, default_value = "bcrypt")]
    pub password_hash: PasswordHash,
    /// Cost of bcrypt for new passwords
    #[arg(long, env = "POSTERN_BCRYPT_COST", value_name = "N", default_value_t = 12, value_parser = value_parser!(u32).range(4..=18))]
    pub bcrypt_cost: u32,
    /// Least level to log: error, warn, info or debug, which adds a line for each tile [default: info for serve, else warn]
    #[arg(long, env = "POSTERN_LOG", value_name = "LEVEL")]
    pub log: Option<tracing::Level>,
    /// Form of the log on standard error [default: text on a terminal, else json]
    #[arg(long, env = "POSTERN_LOG_FORMAT", value_enum)]
    pub log_format: Option<LogFormat>,
    #[command(flatten)]
    pub https: HttpsSettings,
    #[command(flatten)]
    pub page: PageSettings,
    #[command(flatten)]
    pub limits: LimitSettings,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Page")]
pub struct PageSettings {
    /// XYZ template of a base map that recipients can switch on [default: none, so that the page asks no other host]
    #[arg(long, env = "POSTERN_BASEMAP_URL", value_name = "URL")]
    pub basemap_url: Option<String>,
    /// Credit to show for the base map
    #[arg(long, env = "POSTERN_BASEMAP_ATTRIBUTION", value_name = "TEXT")]
    pub basemap_attribution: Option<String>,
    /// Your name, as the page shows it
    #[arg(long, env = "POSTERN_BRAND_NAME", value_name = "TEXT")]
    pub brand_name: Option<String>,
    /// Your logo: a PNG, JPEG, WebP or SVG file of up to 1 MiB
    #[arg(long, env = "POSTERN_BRAND_LOGO", value_name = "FILE")]
    pub brand_logo: Option<String>,
    /// Your colour, such as #0a6e5c
    #[arg(long, env = "POSTERN_BRAND_COLOR", value_name = "COLOR")]
    pub brand_color: Option<String>,
    /// Sites that may show the page in a frame, such as https://example.org or https://*.example.org [default: none]
    #[arg(long, env = "POSTERN_EMBED_ORIGINS", value_name = "ORIGIN", value_delimiter = ',')]
    pub embed_origins: Vec<String>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Limits")]
pub struct LimitSettings {
    /// Off lifts the limits on calls a minute and mail an hour, never the one on wrong passwords
    #[arg(long, env = "POSTERN_RATE_LIMITS", value_enum, default_value = "on", ignore_case = true)]
    pub rate_limits: Switch,
    /// Calls a minute for each user or key
    #[arg(long, env = "POSTERN_PRINCIPAL_CALLS_PER_MINUTE", value_name = "N", default_value_t = 1200)]
    pub principal_calls_per_minute: u32,
    /// Public calls a minute for each address, tiles and downloads aside
    #[arg(long, env = "POSTERN_PUBLIC_CALLS_PER_MINUTE", value_name = "N", default_value_t = 300)]
    pub public_calls_per_minute: u32,
    /// Downloads a minute for each address, ranges under a grant aside
    #[arg(long, env = "POSTERN_DOWNLOADS_PER_MINUTE", value_name = "N", default_value_t = 60)]
    pub downloads_per_minute: u32,
    /// Tiles with a token a minute for each address; tiles under a grant have no limit
    #[arg(long, env = "POSTERN_TOKEN_TILES_PER_MINUTE", value_name = "N", default_value_t = 6000)]
    pub token_tiles_per_minute: u32,
    /// Requests for a sign-in link by mail, a minute for each address
    #[arg(long, env = "POSTERN_SIGN_INS_PER_MINUTE", value_name = "N", default_value_t = 10)]
    pub sign_ins_per_minute: u32,
    /// Calls a minute for single operations, in place of the limits above
    #[arg(long, env = "POSTERN_OPERATION_CALLS_PER_MINUTE", value_name = "ID=N", value_delimiter = ',')]
    pub operation_calls_per_minute: Vec<String>,
    /// Mails an hour for each organization
    #[arg(long, env = "POSTERN_MAIL_PER_HOUR", value_name = "N", default_value_t = 500)]
    pub mail_per_hour: u32,
    /// Recipients in one call
    #[arg(long, env = "POSTERN_MAX_RECIPIENTS", value_name = "N", default_value_t = 50)]
    pub max_recipients: u32,
    /// Size of a JSON body
    #[arg(long, env = "POSTERN_MAX_BODY_BYTES", value_name = "BYTES", default_value_t = 1 << 20)]
    pub max_body_bytes: u32,
    /// Size of a JSON body that holds a document
    #[arg(long, env = "POSTERN_MAX_DOCUMENT_BYTES", value_name = "BYTES", default_value_t = 8 << 20)]
    pub max_document_bytes: u32,
    /// Size of a JSON body for single operations, in place of the two above
    #[arg(long, env = "POSTERN_OPERATION_BODY_BYTES", value_name = "ID=BYTES", value_delimiter = ',')]
    pub operation_body_bytes: Vec<String>,
    /// Levels of nesting in a JSON body
    #[arg(long, env = "POSTERN_MAX_JSON_DEPTH", value_name = "N", default_value_t = 64, value_parser = value_parser!(u32).range(4..=120))]
    pub max_json_depth: u32,
    /// Size of a password
    #[arg(long, env = "POSTERN_MAX_PASSWORD_BYTES", value_name = "BYTES", default_value_t = 1024)]
    pub max_password_bytes: u32,
    /// Size of one uploaded file
    #[arg(long, env = "POSTERN_MAX_UPLOAD_BYTES", value_name = "BYTES", default_value_t = 100 << 30)]
    pub max_upload_bytes: u64,
    /// Open connections; more get a 503, or over TLS are closed
    #[arg(long, env = "POSTERN_MAX_CONNECTIONS", value_name = "N", default_value_t = 10_000)]
    pub max_connections: u32,
    /// Seconds that a client may idle, take to send a JSON body, or stall in an upload or a download
    #[arg(long, env = "POSTERN_CLIENT_TIMEOUT_SECONDS", value_name = "N", default_value_t = 30, value_parser = value_parser!(u32).range(1..))]
    pub client_timeout_seconds: u32,
}

/// An empty variable is how a setting is unset in many tools.
pub fn given(setting: &Option<String>) -> Option<&str> {
    setting.as_deref().map(str::trim).filter(|value| !value.is_empty())
}

fn path_variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Postern's folder in the one that an XDG variable names, or else in its usual place under the home folder.
pub(crate) fn user_folder(xdg_variable: &str, under_home: &str) -> Option<PathBuf> {
    Some(path_variable(xdg_variable).or_else(|| Some(path_variable("HOME")?.join(under_home)))?.join("postern"))
}

fn by_operation<T: std::str::FromStr>(name: &str, entries: &[String]) -> Result<HashMap<String, T>> {
    let parse = |entry: &String| {
        let parsed =
            entry.split_once('=').and_then(|(id, number)| Some((id.trim().to_owned(), number.trim().parse().ok()?)));
        parsed.with_context(|| format!("{name} takes entries such as share.download=10, not {entry:?}"))
    };
    entries.iter().filter(|entry| !entry.trim().is_empty()).map(parse).collect()
}

fn networks(what: &str, entries: &[String]) -> Result<Vec<IpNet>> {
    let network = |text: &str| {
        let parsed = text.parse::<IpNet>().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        parsed.with_context(|| format!("{what} must be an address or a network such as 10.0.0.0/8, not {text:?}"))
    };
    entries.iter().map(|text| text.trim()).filter(|text| !text.is_empty()).map(network).collect()
}

/// Without a slash at its end.
pub fn base_url(name: &str, text: &str) -> Result<String> {
    let url = url::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    match url.filter(|url| url.query().is_none() && url.fragment().is_none() && url.username().is_empty()) {
        Some(url) => Ok(url.as_str().trim_end_matches('/').to_owned()),
        None => bail!(
            "{name} must be an http or https URL with no user, query or fragment, such as https://example.org/share"
        ),
    }
}

pub(crate) fn own_program() -> Result<PathBuf> {
    // That name still works once an upgrade has replaced the file.
    if cfg!(target_os = "linux") { Ok("/proc/self/exe".into()) } else { Ok(std::env::current_exe()?) }
}

impl ServerSettings {
    pub fn has_console(&self) -> bool {
        self.console == Switch::On && cfg!(feature = "page")
    }

    /// `listen_url` stands in for the public URL where none is set.
    pub fn for_operations(&self, listen_url: &str, scratch_dir: PathBuf) -> Result<postern_engine::Settings> {
        let limits = &self.limits;
        let mail = match (given(&self.smtp_url), given(&self.mail_from)) {
            (Some(url), Some(from)) => Some(MailSettings { smtp_url: url.into(), from: from.into() }),
            (Some(_), None) => bail!("POSTERN_SMTP_URL is set, so POSTERN_MAIL_FROM must name the sender"),
            (None, _) => None,
        };
        let traffic = TrafficLimits {
            per_principal: limits.principal_calls_per_minute,
            public_per_address: limits.public_calls_per_minute,
            downloads_per_address: limits.downloads_per_minute,
            token_tiles_per_address: limits.token_tiles_per_minute,
            sign_ins_per_address: limits.sign_ins_per_minute,
            by_operation: by_operation("operation_calls_per_minute", &limits.operation_calls_per_minute)?,
            mail_per_hour: limits.mail_per_hour,
        };
        let in_bytes = |mib: Option<u32>| mib.map(|mib| u64::from(mib) * MIB);
        let memory = MemorySettings {
            budget: in_bytes(self.memory_mb),
            tile_cache: in_bytes(self.tile_cache_mb),
            block_cache: in_bytes(self.block_cache_mb),
            previews_at_once: self.previews_at_once as usize,
        };
        Ok(postern_engine::Settings {
            public_url: base_url("the public URL", given(&self.public_url).unwrap_or(listen_url))?,
            scratch_dir,
            converter: self.converter.clone().map_or_else(own_program, Ok)?,
            previews_at_once: self.previews_at_once as usize,
            kernel: postern_kernel::Options {
                body_bytes: limits.max_body_bytes as usize,
                large_body_bytes: limits.max_document_bytes as usize,
                body_bytes_by_operation: by_operation("operation_body_bytes", &limits.operation_body_bytes)?,
                max_depth: limits.max_json_depth as usize,
                ..postern_kernel::Options::default()
            },
            traffic: (limits.rate_limits == Switch::On).then_some(traffic),
            mail,
            mail_sent_elsewhere: false,
            recipients_per_call: limits.max_recipients as usize,
            console: self.has_console(),
            webhook_networks: networks("a webhook network", &self.webhook_networks)?,
            password_algorithm: match self.password_hash {
                PasswordHash::Bcrypt => PasswordAlgorithm::Bcrypt,
                PasswordHash::Argon2id => PasswordAlgorithm::Argon2id,
            },
            bcrypt_cost: self.bcrypt_cost,
            password_bytes: limits.max_password_bytes as usize,
            upload_bytes: limits.max_upload_bytes,
            memory: memory.shares(),
        })
    }

    pub fn for_http(&self) -> Result<postern_http::Limits> {
        let (patience, usual) =
            (Duration::from_secs(self.limits.client_timeout_seconds.into()), postern_http::Limits::default());
        Ok(postern_http::Limits {
            connections: self.limits.max_connections as usize,
            idle_timeout: patience,
            stall_timeout: patience,
            buffered_body_bytes: usual.buffered_body_bytes.max(2 * self.limits.max_document_bytes as usize),
            trusted_proxies: networks("a trusted proxy", &self.trusted_proxies)?,
            ..usual
        })
    }
}
