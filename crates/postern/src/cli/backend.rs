//! Where a command's operations run: in this process on the local store, or on a remote server.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use clap::Args;
use futures_util::{StreamExt, TryStreamExt, stream};
use postern_client::Client;
use postern_engine::{Clock, Engine, Postern};
use postern_kernel::{ByteStream, Caller, RawBody, Reply, Request};
use serde_json::{Value, json};
use tokio_util::io::ReaderStream;
use tokio_util::sync::CancellationToken;

use super::failure::bad_input;
use super::logging;
use crate::Instance;
use crate::data_dir::DataDir;
use crate::settings::{ServerSettings, StoreSettings, base_url, given};

const PATIENT_RETRIES: u32 = 24;

#[derive(Args)]
#[command(next_help_heading = "Remote server")]
pub struct Remote {
    /// Use this server instead of the local store
    #[arg(long, env = "POSTERN_URL", value_name = "URL")]
    pub url: Option<String>,
    /// A user's token or an API key. On the local store it is the first admin unless given
    #[arg(long, env = "POSTERN_TOKEN", value_name = "TOKEN", hide_env_values = true, visible_alias = "api-key")]
    token: Option<String>,
}

impl Remote {
    pub fn client(&self) -> Result<Option<Client>> {
        let Some(url) = given(&self.url) else { return Ok(None) };
        let client = Client::new(&base_url("--url", url).map_err(bad_input)?)?;
        Ok(Some(given(&self.token).into_iter().fold(client, Client::with_api_key)))
    }
}

#[derive(Args)]
pub struct Connection {
    #[command(flatten)]
    pub remote: Remote,
    #[command(flatten)]
    pub server: ServerSettings,
}

#[derive(Clone)]
pub enum Identity {
    Credential(String),
    /// Whoever can open the store can act as anyone in it.
    Principal(Box<postern_store::Principal>),
}

#[derive(Clone)]
pub enum Backend {
    Local(Engine, Identity),
    Remote(Client),
}

pub enum Answer {
    Json(Value),
    Bytes(ByteStream),
}

/// Refuses to make a new store for a command that only makes sense on an old one.
pub fn existing_store(settings: &StoreSettings) -> Result<DataDir> {
    let data_dir = DataDir::locate(settings)?;
    if !data_dir.may_hold_a_store() {
        let advice = "name yours with --data-dir or --url, or start one with `postern share FILE`";
        return Err(bad_input(format_args!("there is no store in {}: {advice}", data_dir.path.display())));
    }
    Ok(data_dir)
}

impl Connection {
    /// Runs `work` and then closes the store, so that what it used is billed.
    pub async fn with<T>(&self, store: &StoreSettings, work: impl AsyncFnOnce(&Backend) -> Result<T>) -> Result<T> {
        logging::start(&self.server, tracing::Level::WARN);
        let backend = match self.remote.client()? {
            Some(client) => Backend::Remote(client),
            None => self.open_local(&existing_store(store)?).await?,
        };
        let output = work(&backend).await;
        let closed = backend.close().await;
        output.and_then(|output| closed.map(|()| output))
    }

    /// With a server running on the store, links get that server's address.
    pub async fn open_local(&self, data_dir: &DataDir) -> Result<Backend> {
        let listen_url = self.server.listen_url(self.server.listen())?;
        let mut settings = self.server.for_operations(&listen_url, data_dir.scratch())?;
        if let Some(running) = data_dir.running_server() {
            settings.mail_sent_elsewhere = running.sends_mail;
            if given(&self.server.public_url).is_none() {
                if self.server.https.domain()?.is_some_and(|domain| !running.public_url.contains(&domain)) {
                    eprintln!(
                        "warning: the server on this store is at {}: restart it with --domain",
                        running.public_url
                    );
                }
                settings.public_url = running.public_url;
            }
        }
        self.on(&Instance::open(data_dir, settings, Clock::default()).await?.engine).await
    }

    pub async fn on(&self, engine: &Engine) -> Result<Backend> {
        let identity = match given(&self.remote.token) {
            Some(token) => Identity::Credential(token.into()),
            None => match engine.principal(&engine.installation().admin_id).await? {
                admin if admin.admin && admin.disabled_at.is_none() => Identity::Principal(admin.into()),
                _ => Identity::Principal(engine.principal(&engine.installation().service_id).await?.into()),
            },
        };
        Ok(Backend::Local(engine.clone(), identity))
    }
}

/// A refusal in process reads like one from a server, with the cause that a server would only log.
async fn call_in_process(engine: &Engine, request: Request<Postern>) -> Result<Reply> {
    let response = engine.kernel().call(request).await;
    response.result.or_else(|problem| {
        let as_sent = postern_client::Error::Problem(serde_json::from_value(problem.document(&response.request_id))?);
        Err(match problem.cause() {
            Some(cause) => anyhow!(as_sent).context(cause.to_owned()),
            None => anyhow!(as_sent),
        })
    })
}

impl Backend {
    pub async fn call(&self, id: &str, input: Value) -> Result<Answer> {
        match self {
            Self::Remote(client) => {
                let response = client.op_response(id, input).await?;
                let headers = response.headers();
                let is_json = headers.get("content-type").is_some_and(|it| it == "application/json");
                if is_json && !headers.contains_key("content-disposition") {
                    return Ok(Answer::Json(response.json().await.map_err(postern_client::Error::from)?));
                }
                Ok(Answer::Bytes(
                    response.bytes_stream().map_err(|error| std::io::Error::other(error.without_url())).boxed(),
                ))
            }
            Self::Local(engine, identity) => {
                let caller = match identity {
                    Identity::Credential(token) => Caller::Credential(token.clone()),
                    Identity::Principal(principal) => Caller::Principal((**principal).clone()),
                };
                Ok(match call_in_process(engine, Request::new(id, input).by(caller)).await? {
                    Reply::Json(value) => Answer::Json(value),
                    Reply::Raw(raw) => Answer::Bytes(match raw.body {
                        RawBody::Bytes(bytes) => stream::iter([Ok(bytes)]).boxed(),
                        RawBody::Stream { chunks, .. } => chunks,
                    }),
                })
            }
        }
    }

    pub async fn op(&self, id: &str, input: Value) -> Result<Value> {
        match self.call(id, input).await? {
            Answer::Json(value) => Ok(value),
            Answer::Bytes(_) => Err(anyhow!("{id} did not answer with JSON: check that --url is a Postern server")),
        }
    }

    /// The same, but its calls wait out a server that is down for a minute or so.
    pub fn patient(&self) -> Self {
        match self {
            Self::Remote(client) => Self::Remote(client.clone().with_max_retries(PATIENT_RETRIES)),
            local => local.clone(),
        }
    }

    /// Sends what an upload lacks of a file. `progress` gets how much of the file is there.
    pub async fn send_file(
        &self,
        url: &str,
        path: &Path,
        offset: u64,
        progress: impl Fn(u64) + Clone + Send + 'static,
    ) -> Result<()> {
        let engine = match self {
            Self::Remote(client) => return Ok(client.send_file(url, path, offset, progress).await?),
            Self::Local(engine, _) => engine,
        };
        // Whole, since pieces would have to be copied once more to be joined.
        let (file, mut sent) = (tokio::fs::File::open(path).await?, 0);
        let (ticket, size) =
            (url.rsplit('/').next().context("the upload URL has no ticket")?, file.metadata().await?.len());
        let mut request = Request::new("uploads.receive", json!({"ticket": ticket, "size": size}));
        // The call runs in a task of its own, which must not go on once nobody waits for it.
        let given_up = CancellationToken::new();
        let _until_done = given_up.clone().drop_guard();
        let chunks = ReaderStream::with_capacity(file, size.clamp(1, 1 << 20) as usize).map(move |chunk| {
            sent += chunk.as_ref().map_or(0, |chunk| chunk.len() as u64);
            progress(sent);
            if given_up.is_cancelled() { Err(std::io::ErrorKind::Interrupted.into()) } else { chunk }
        });
        request.attachment = Some(chunks.boxed());
        call_in_process(engine, request).await.map(drop)
    }

    /// A server erases by itself, but on a local store there may be none.
    pub async fn finish_erasing(&self) {
        if let Self::Local(engine, _) = self
            && let Err(problem) = engine.finish_erasing().await
        {
            eprintln!("warning: the erasing is not finished, and a server on this store will finish it: {problem}");
        }
    }

    pub async fn close(&self) -> Result<()> {
        match self {
            Self::Local(engine, _) => Ok(engine.close().await?),
            Self::Remote(_) => Ok(()),
        }
    }
}
