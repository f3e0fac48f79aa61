//! Wiring: from settings to an engine, and from that to a running server.

use std::net::SocketAddr;

use anyhow::{Context, Result, anyhow};
use postern_engine::accounts::FirstCredentials;
use postern_engine::{Clock, Engine};
use tokio::net::{TcpListener, TcpSocket};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::data_dir::{DataDir, ServerNote};
use crate::routes::Routes;
use crate::settings::{DEFAULT_LISTEN, ServerSettings, StoreSettings, given};

const BACKLOG: u32 = 4096;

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
    _note: std::fs::File,
}

impl Server {
    /// Returns once it is serving. An empty store is initialised.
    pub async fn start(store: &StoreSettings, settings: &ServerSettings, clock: Clock) -> Result<Self> {
        let listen = given(&settings.listen).unwrap_or(DEFAULT_LISTEN);
        let unusable = || format!("cannot listen on {listen}: choose another address with --listen HOST:PORT");
        let listener = bind(listen).await.with_context(unusable)?;
        let address = listener.local_addr()?;

        let data_dir = DataDir::locate(store)?;
        let for_operations = settings.for_operations(&format!("http://{address}"), data_dir.scratch())?;
        let (limits, page) = (settings.for_http()?, crate::routes::Page::new(&settings.page)?);
        let note =
            ServerNote { public_url: for_operations.public_url.clone(), sends_mail: for_operations.mail.is_some() };
        let instance = Instance::open(&data_dir, for_operations, clock).await?;

        let (stop, engine) = (CancellationToken::new(), &instance.engine);
        let routes = Routes::new(engine.clone(), &note.public_url, page);
        Ok(Self {
            _note: data_dir.announce(&note)?,
            serving: tokio::spawn(postern_http::serve(listener, routes, limits, stop.clone())),
            working: tokio::spawn(engine.clone().work(stop.clone())),
            instance,
            address,
            public_url: note.public_url,
            stop,
        })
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

async fn bind(listen: &str) -> Result<TcpListener> {
    let address = tokio::net::lookup_host(listen).await?.next().context("the host has no address")?;
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    Ok(socket.listen(BACKLOG)?)
}
