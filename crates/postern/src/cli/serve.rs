//! `postern serve`.

use anyhow::Result;
use postern_engine::Clock;
use rustix::process::{Resource, getrlimit, setrlimit};
use serde_json::json;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::output::{cell, print};
use super::{admin, logging};
use crate::Server;
use crate::settings::{ServerSettings, StoreSettings};

/// Made before the server starts, so that no signal finds it serving but unprepared.
pub struct StopSignals([Signal; 2]);

impl StopSignals {
    pub fn listen() -> Result<Self> {
        Ok(Self([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]))
    }

    pub async fn received(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

pub async fn start(store: &StoreSettings, settings: &ServerSettings) -> Result<Server> {
    // The usual soft limit of 1,024 files is far below our limit on connections.
    let files = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, rustix::process::Rlimit { current: files.maximum, ..files });
    Server::start(store, settings, Clock::default()).await
}

pub async fn run(store: &StoreSettings, settings: &ServerSettings) -> Result<()> {
    logging::start(settings, tracing::Level::INFO);
    let mut signals = StopSignals::listen()?;
    let server = start(store, settings).await?;
    if let Some(credentials) = &server.instance.first_credentials {
        let is_terminal = std::io::IsTerminal::is_terminal(&std::io::stdout());
        admin::print_credentials(credentials, !is_terminal)?;
        if is_terminal && settings.has_console() {
            let engine = &server.instance.engine;
            let sign_in =
                engine.kernel().op(engine.principal(&credentials.user_id).await?, "sign_ins.create", json!({})).await?;
            let more = "`postern console` prints another";
            print(format_args!("\nOpen the console within ten minutes ({more}):\n{}\n", cell(&sign_in["url"])))?;
        }
    }
    tracing::info!(address = %server.address, public_url = server.public_url, version = crate::VERSION, "serving");
    signals.received().await;
    tracing::info!("stopping");
    server.stop().await
}
