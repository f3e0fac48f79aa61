//! `postern share`: from files to a link in one command.

use std::cell::Cell;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::Args;
use serde_json::{Value, json};

use super::backend::{Backend, Connection};
use super::draft::Draft;
use super::expiry::Expiry;
use super::failure::{bad_input, is_passing};
use super::files::{self, Selection};
use super::narrowing::{self, Narrowed, Narrowing};
use super::output::{cell, each, instant, print, print_table};
use super::serve::{self, StopSignals};
use super::terms::{Mailing, PasswordChoice, generate_password};
use super::{budget, links, logging, shows, unshown};
use crate::data_dir::DataDir;
use crate::settings::{DEFAULT_LISTEN, StoreSettings, given};

const CLEAN_UP_PATIENCE: Duration = Duration::from_secs(20);

#[derive(Args)]
pub struct Share {
    /// One file is shared by itself, with any side files of an image. Several, or a folder, are shared as a folder,
    /// without hidden files, symbolic links, recycle bins, snapshots, thumbnails and lock files
    #[arg(value_name = "FILE|FOLDER", required_unless_present_any = ["sample", "same_as"])]
    paths: Vec<PathBuf>,
    /// Share a small generated image, to try Postern
    #[arg(long, conflicts_with = "paths")]
    sample: bool,
    /// Make another link to what the link with this id shares, without storing it again. It keeps that
    /// link's area, zoom limit, watermark and --shows, unless you give others
    #[arg(long, value_name = "ID", conflicts_with_all = ["paths", "sample", "crs", "nodata", "classes"])]
    same_as: Option<String>,
    /// A span (12h, 7d, 2w), a date (to its end, in UTC), a time with its offset, or never where policy allows
    #[arg(long, value_name = "WHEN", default_value = "7d", value_parser = Expiry::parse)]
    expires: Expiry,
    /// Let recipients download the files
    #[arg(long)]
    download: bool,
    /// What recipients can read without a download, out of maps,vectors,photos,pdf,text. Other files are only listed
    /// [default: all]
    #[arg(long, value_name = "KINDS", conflicts_with = "download", value_parser = shows::parse)]
    shows: Option<Value>,
    /// The coordinate system of all the images, in place of their own, such as EPSG:32633
    #[arg(long, value_name = "CRS", value_parser = crs)]
    crs: Option<String>,
    /// The value to hide in all the images, in place of their own
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = finite)]
    nodata: Option<f64>,
    /// The images hold classes, such as land cover: give each a colour, and never blend them
    #[arg(long)]
    classes: bool,
    /// How often the link can be opened
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_views: Option<u32>,
    /// How many downloads the link allows
    #[arg(long, value_name = "N", requires = "download", value_parser = clap::value_parser!(u32).range(1..))]
    max_downloads: Option<u32>,
    /// Stop the link once it has cost this much: tiles, a size or both, as in 5000, 2GB or tiles=5000,bytes_out=2GB
    #[arg(long, value_name = "AMOUNT", value_parser = budget::parse)]
    budget: Option<Value>,
    /// Mail you at each recipient's first view, first download and first use in a GIS
    #[arg(long)]
    notify: bool,
    /// A name of your choice for the link's URL. With no password it is as good as public
    #[arg(long, value_name = "NAME", value_parser = slug)]
    slug: Option<String>,
    /// A title that you and the recipients see [default: the name of the file or folder]
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// Erase the files once no link to them has been live for seven days
    #[arg(long)]
    purge: bool,
    #[command(flatten)]
    mailing: Mailing,
    #[command(flatten)]
    password: PasswordChoice,
    /// The project's id or name [default: the first one in which you may share]
    #[arg(long, env = "POSTERN_PROJECT", value_name = "PROJECT")]
    project: Option<String>,
    /// Do not serve, even if no server runs on the local store
    #[arg(long)]
    no_serve: bool,
    /// Print the link as one line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    narrowing: Narrowing,
    #[command(flatten)]
    connection: Connection,
}

fn slug(text: &str) -> Result<String, &'static str> {
    let fits = (3..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if fits { Ok(text.into()) } else { Err("a slug has 3 to 64 letters, digits and hyphens") }
}

fn crs(text: &str) -> Result<String, postern_raster::Error> {
    postern_raster::check_crs(text).map(|()| text.into())
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("it must be a number, such as -9999; NaN is always hidden")
}

fn is_address_in_use(error: &anyhow::Error) -> bool {
    error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::AddrInUse)
}

fn is_loopback(url: &str) -> bool {
    ["http://127.", "http://[::1]", "http://localhost:"].iter().any(|start| url.starts_with(start))
}

/// What the flags come to.
struct Job {
    /// None with `--same-as`.
    selection: Option<Selection>,
    narrowed: Narrowed,
    password: Option<String>,
    generated: bool,
    recipients: Option<Vec<String>>,
}

impl Share {
    pub async fn run(mut self, store: &StoreSettings) -> Result<()> {
        logging::start(&self.connection.server, tracing::Level::WARN);
        let sample = self.sample.then(tempfile::tempdir).transpose()?;
        if let Some(folder) = &sample {
            self.paths = vec![folder.path().join("sample-island.tif")];
            std::fs::write(&self.paths[0], postern_raster::sample_geotiff())?;
        }
        let selection = self.same_as.is_none().then(|| files::select(&self.paths)).transpose().map_err(bad_input)?;
        let narrowed = self.narrowing.read().map_err(bad_input)?;
        let chosen = self.password.read().map_err(bad_input)?;
        let (generated, recipients) = (chosen.is_none(), self.mailing.recipients().map_err(bad_input)?);
        let job = Job {
            selection,
            narrowed,
            password: chosen.unwrap_or_else(|| Some(generate_password())),
            generated,
            recipients,
        };
        let mut signals = StopSignals::listen()?;

        if let Some(client) = self.connection.remote.client()? {
            let url = self.connection.remote.url.as_deref().unwrap_or_default();
            return self.share_or_withdraw(&Backend::Remote(client), url, &job, &mut signals).await;
        }
        let data_dir = DataDir::locate(store)?;
        let destination = data_dir.path.to_string_lossy();
        // Of two that start together, one serves and the other finds it serving.
        let starting = data_dir.lock().await?;
        let running = data_dir.running_server();
        if running.is_some() || self.no_serve {
            drop(starting);
            let backend = self.connection.open_local(&data_dir).await?;
            let shared = self.share_or_withdraw(&backend, &destination, &job, &mut signals).await;
            match running {
                _ if shared.is_err() => {}
                None => eprintln!("\nThe link opens once a server runs on this store: `postern serve`."),
                Some(server) => {
                    eprintln!("\nThe server that already runs on this store serves it, until that is stopped.");
                    if is_loopback(&server.public_url) {
                        eprintln!("Only this machine can open it. For others, start that server with --domain.");
                    }
                }
            }
            return shared.and(backend.close().await);
        }

        let mut settings = self.connection.server.clone();
        let is_published = given(&settings.public_url).or(given(&settings.https.domain)).is_some();
        let server = match serve::start(store, &settings).await {
            Err(error) if is_address_in_use(&error) && given(&settings.listen).is_none() && !is_published => {
                eprintln!("{DEFAULT_LISTEN} is in use, so this link gets another port.");
                settings.listen = Some("127.0.0.1:0".into());
                serve::start(store, &settings).await?
            }
            started => started?,
        };
        drop(starting);
        let backend = self.connection.on(&server.instance.engine).await?;
        let shared = async {
            tokio::select! {
                certified = server.certified() => certified?,
                () = signals.received() => bail!("stopped before there was a certificate"),
            }
            self.share_or_withdraw(&backend, &destination, &job, &mut signals).await
        };
        if let Err(error) = shared.await {
            // Not by stopping the server, which would wait for a pyramid that nobody wants now.
            let _ = backend.close().await;
            return Err(error);
        }
        drop(sample);
        eprintln!("\nServing until you press Ctrl-C. `postern serve` brings the link back.");
        if server.address.ip().is_loopback() && !is_published {
            eprintln!("Only this machine can open it. For others, add --domain with a name that points here.");
        }
        signals.received().await;
        server.stop().await
    }

    /// What has been sent stays only after a failure that may pass, or that another area would mend.
    async fn share_or_withdraw(
        &self,
        backend: &Backend,
        destination: &str,
        job: &Job,
        signals: &mut StopSignals,
    ) -> Result<()> {
        let (mut draft, is_linking) = (Draft::default(), Cell::new(false));
        let stopped = async {
            signals.received().await;
            // A link that was asked for may exist by now, and its URL is given only once.
            if is_linking.get() {
                let _ = tokio::time::timeout(CLEAN_UP_PATIENCE, signals.received()).await;
            }
        };
        let shared = tokio::select! {
            shared = self.share(backend, destination, job, &mut draft, &is_linking) => shared,
            () = stopped => Err(anyhow::anyhow!("stopped before the link was made")),
        };
        match &shared {
            Err(error) if is_passing(error) && draft.can_be_resumed() => {
                eprintln!("What has arrived is kept for a day: run the same command again to send the rest.");
            }
            Err(error) if narrowing::is_refused_area(error) && draft.can_be_resumed() => {
                eprintln!("The files are stored: run this again with another --area, and they are not sent twice.");
                eprintln!("Until then they have no link, and `postern prune` erases them after a day.");
            }
            Err(error) => {
                if is_linking.get() && job.selection.is_some() && narrowing::is_refused_area(error) {
                    eprintln!("The files that were sent are erased again, since no later run could take them up.");
                }
                let clean_up = async {
                    draft.withdraw(backend).await;
                    if let Backend::Local(engine, _) = backend {
                        // A file that is being written ends within this, and a pyramid is not waited for.
                        let _ = tokio::time::timeout(Duration::from_millis(300), engine.kernel().drain()).await;
                        engine.abandon_files().await;
                    }
                    backend.finish_erasing().await;
                };
                tokio::select! {
                    _ = tokio::time::timeout(CLEAN_UP_PATIENCE, clean_up) => {}
                    () = signals.received() => {}
                }
            }
            Ok(()) => {}
        }
        shared
    }

    async fn share(
        &self,
        backend: &Backend,
        destination: &str,
        job: &Job,
        draft: &mut Draft,
        is_linking: &Cell<bool>,
    ) -> Result<()> {
        let Job { selection, password, .. } = job;
        // Where the link is to lie and what it is to lead to, as far as that is known.
        let like = match selection {
            Some(Selection { folder_name, files, .. }) => json!({
                "project_id": self.project_id(backend).await?,
                "target_type": if folder_name.is_some() { "collection" } else { "item" },
                "label": folder_name.as_ref().unwrap_or(&files[0].name),
            }),
            None => {
                let mut like =
                    backend.op("share.link.get", links::by_id(self.same_as.as_deref().unwrap_or_default())?).await?;
                // Its own label may name another client.
                let target = json!({"target_type": like["target_type"], "target_id": like["target_id"]});
                let mut entry = backend.op("library.get", target).await?;
                like["label"] = entry["name"].take();
                like
            }
        };
        let mut terms = self.terms(job, &like);
        let mut trial = terms.clone();
        (trial["project_id"], trial["recipients"], trial["message"]) =
            (like["project_id"].clone(), json!(job.recipients), json!(self.mailing.message));
        let checked = backend.op("share.link.check", trial).await?;
        if let Some(warning) = checked["warning"].as_str().filter(|_| self.notify) {
            return Err(bad_input(warning));
        }

        let (backend, mut warnings) = (&backend.patient(), json!([]));
        terms["target_id"] = like["target_id"].clone();
        if let Some(selection) = selection {
            let start = json!({"project_id": like["project_id"], "crs": self.crs, "nodata": self.nodata, "is_categorical": self.classes});
            let mut upload = draft.upload(backend, destination, start, selection).await?;
            warnings = upload["warnings"].take();
            each(&warnings).for_each(|warning| eprintln!("warning: {}", cell(warning)));
            let may_ask = !self.json && !self.password.password_stdin;
            let is_restricted = self.narrowing.is_given() || self.shows.is_some();
            if !self.download && !is_restricted && unshown::wants_download(&upload, may_ask).await? {
                terms["permission"] = json!("download");
            }
            terms["target_id"] =
                if selection.folder_name.is_some() { draft.collection_id() } else { &upload["items"][0]["id"] }.clone();
        }
        // A span counts from now, not from before the upload.
        let (field, expiry) = self.expires.field();
        terms[field] = expiry;
        is_linking.set(true);
        let mut link = backend.op("share.link.create", terms).await?;
        draft.forget();

        // A password that the user chose is theirs to keep off the screen.
        link["password"] = json!(password.as_ref().filter(|_| job.generated));
        each(&link["warnings"]).for_each(|warning| eprintln!("warning: {}", cell(warning)));
        link["warnings"] = each(&warnings).chain(each(&link["warnings"])).cloned().collect();
        let mailed = links::mail(backend, &mut link, &job.recipients, &self.mailing).await;
        self.print(&link)?;
        if link["watermark"].as_str().is_some_and(|text| text.contains("{recipient}")) {
            let advice = match job.recipients {
                Some(_) => "Pass on the password, but not the link above",
                None => "Add --email, or write the name out",
            };
            eprintln!("\nwarning: only a link that is mailed has a {{recipient}}. {advice}.");
        }
        mailed.context("the link was made, but no mail was sent")
    }

    /// The input of `share.link.create`, but for the target's id.
    fn terms(&self, job: &Job, like: &Value) -> Value {
        let mut terms = json!({
            "target_type": like["target_type"],
            "permission": if self.download { "download" } else { "view" },
            "browse": true,
            "shows": self.shows.as_ref().unwrap_or(&like["shows"]),
            "password": job.password,
            "label": self.label.clone().or(like["label"].as_str().map(|name| name.chars().take(256).collect())),
            "slug": self.slug,
            "max_views": self.max_views,
            "max_downloads": self.max_downloads,
            "purge_target": self.purge,
            "budget": self.budget,
            "notify": self.notify,
        });
        let (field, expiry) = self.expires.field();
        terms[field] = expiry;
        job.narrowed.add_to(&mut terms, like);
        terms
    }

    async fn project_id(&self, backend: &Backend) -> Result<String> {
        let wanted = given(&self.project);
        let projects = match (backend.op("projects.list", json!({})).await, wanted) {
            // A key may be let share without being let list projects.
            (Err(_), Some(id)) => return Ok(id.into()),
            (listed, _) => listed.context("cannot find your project: name it with --project")?,
        };
        let fits = |project: &&Value| match wanted {
            Some(wanted) => project["id"] == wanted || project["name"] == wanted,
            None => project["role"] != "viewer" && project["is_archived"] != true,
        };
        match each(&projects["items"]).find(fits).and_then(|project| project["id"].as_str()).or(wanted) {
            Some(id) => Ok(id.into()),
            None => bail!("you are an editor of no project: ask an admin for the role"),
        }
    }

    fn print(&self, link: &Value) -> Result<()> {
        if self.json {
            return print(link);
        }
        let chosen = if link["has_password"] == true { "the one you gave" } else { "none" };
        let mailed: Vec<_> = each(&link["recipients"]).map(|recipient| recipient["email"].clone()).collect();
        let rows = [
            ("Link", Some(cell(&link["url"]))),
            ("Short link", link["short_url"].as_str().map(String::from)),
            ("Password", Some(link["password"].as_str().unwrap_or(chosen).into())),
            ("Expires", Some(instant(&link["expires_at"]))),
            (
                "Allows",
                Some(if link["permission"] == "download" { "viewing and downloading" } else { "viewing" }.into()),
            ),
            ("Views", link["max_views"].as_u64().map(|most| format!("{most} at most"))),
            ("Readable", Some(shows::describe(link))),
            ("Shows", narrowing::describe(link)),
            ("Budget", budget::describe(link)),
            ("Mail to", (!mailed.is_empty()).then(|| cell(&json!(mailed)))),
            ("Id", Some(cell(&link["id"]))),
        ];
        print_table(rows.into_iter().filter_map(|(name, value)| Some([format!("{name}:"), value?])))
    }
}
