//! Wiring: from settings to an engine, and from that to a running server.

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use postern_engine::accounts::FirstCredentials;
use postern_engine::{Clock, Engine};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::data_dir::{DataDir, ServerNote};
use crate::https::{Https, Renewal};
use crate::listen::listen;
use crate::routes::Routes;
use crate::settings::{ServerSettings, StoreSettings};

/// An engine on an open store.
pub struct Instance {
    pub engine: Engine,
    /// Present if opening the store initialised it.
    pub first_credentials: Option<FirstCredentials>,
}

impl Instance {
    pub(crate) async fn open(data_dir: &DataDir, settings: postern_engine::Settings, clock: Clock) -> Result<Self> {
        // Before the credentials are made, since a start that fails after that would lose them.
        let registry = Engine::check(&settings).map_err(|fault| anyhow!(fault))?;
        let (store, blobs) = data_dir.open().await?;
        let first_credentials = postern_engine::accounts::initialise(&store).await?;
        let engine = Engine::open(settings, registry, (store, blobs), clock).await.map_err(|fault| anyhow!(fault))?;
        Ok(Self { engine, first_credentials })
    }
}

pub struct Server {
    pub instance: Instance,
    pub address: SocketAddr,
    pub public_url: String,
    stop: CancellationToken,
    serving: JoinHandle<()>,
    working: JoinHandle<()>,
    renewal: Option<Arc<Renewal>>,
    _note: std::fs::File,
}

impl Server {
    /// Returns once it is serving. An empty store is initialised.
    pub async fn start(store: &StoreSettings, settings: &ServerSettings, clock: Clock) -> Result<Self> {
        let listener = listen(settings.listen(), "--listen").await?;
        let address = listener.local_addr()?;
        let https = Https::prepare(&settings.https, address).await?;

        let data_dir = DataDir::locate(store)?;
        let for_operations =
            settings.for_operations(&settings.listen_url(&address.to_string())?, data_dir.scratch())?;
        let (limits, page) = (settings.for_http()?, crate::routes::Page::new(&settings.page, settings.has_console())?);
        let note =
            ServerNote { public_url: for_operations.public_url.clone(), sends_mail: for_operations.mail.is_some() };
        let instance = Instance::open(&data_dir, for_operations, clock).await?;
        if !postern_convert::has_landlock() {
            tracing::warn!("this kernel has no Landlock, so seccomp alone confines the process that decodes files");
        }

        let (stop, engine) = (CancellationToken::new(), &instance.engine);
        let routes = Routes::new(engine.clone(), &note.public_url, page);
        let announced = data_dir.announce(&note)?;
        let (serving, renewal) = match https {
            Some(https) => https.serve((listener, routes, limits), engine, &note.public_url, stop.clone()).await?,
            None => (tokio::spawn(postern_http::serve(listener, routes, limits, stop.clone())), None),
        };
        Ok(Self {
            _note: announced,
            serving,
            renewal,
            working: tokio::spawn(engine.clone().work(stop.clone())),
            instance,
            address,
            public_url: note.public_url,
            stop,
        })
    }

    /// Waits for the certificate, where one must be ordered first.
    pub async fn certified(&self) -> Result<()> {
        match &self.renewal {
            Some(renewal) => renewal.certified().await,
            None => Ok(()),
        }
    }

    /// Finishes the requests under way, then writes all usage.
    pub async fn stop(self) -> Result<()> {
        self.stop.cancel();
        self.serving.await?;
        self.working.await?;
        let engine = &self.instance.engine;
        // What is still at work then is a pyramid, which the next start takes up again.
        let _ = tokio::time::timeout(std::time::Duration::from_secs(5), engine.kernel().drain()).await;
        engine.close().await.context("the latest usage could not be written")
    }
}
