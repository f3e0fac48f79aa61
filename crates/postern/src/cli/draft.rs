//! What `postern share` has stored before its link exists: a later run takes it up, or it is erased.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{Seek, Write};
use std::path::PathBuf;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::backend::Backend;
use super::failure::is_passing;
use super::files::Selection;
use super::output::each;
use super::upload;
use crate::settings::user_folder;

#[derive(Default, Serialize, Deserialize)]
struct Ids {
    collection_id: Value,
    upload_id: Value,
}

#[derive(Default)]
pub struct Draft {
    ids: Ids,
    /// Where the ids wait for the next run. It is locked, so that a run beside this one starts its own upload.
    note: Option<(PathBuf, File)>,
}

/// None if there is nowhere to keep it, or if files of one name could not be told apart.
fn open_note(destination: &str, start: &Value, selection: &Selection) -> Option<(PathBuf, File)> {
    let (mut digest, mut names) = (blake3::Hasher::new(), HashSet::new());
    digest.update(json!([destination, start, selection.folder_name]).to_string().as_bytes());
    for file in &selection.files {
        names.insert(&file.name).then_some(())?;
        let path = std::path::absolute(&file.path).ok()?;
        digest.update(json!([path.to_string_lossy(), file.name, file.size, file.changed]).to_string().as_bytes());
    }
    let folder = user_folder("XDG_STATE_HOME", ".local/state")?.join("uploads");
    fs::create_dir_all(&folder).ok()?;
    let path = folder.join(&digest.finalize().to_hex()[..32]);
    let file = File::options().read(true).write(true).create(true).truncate(false).open(&path).ok()?;
    file.try_lock().ok().map(|()| (path, file))
}

impl Draft {
    pub fn collection_id(&self) -> &Value {
        &self.ids.collection_id
    }

    /// `destination` names the server or store, and `start` is the input of `uploads.initiate`. Returns the upload,
    /// once its items are ready.
    pub async fn upload(
        &mut self,
        backend: &Backend,
        destination: &str,
        mut start: Value,
        selection: &Selection,
    ) -> Result<Value> {
        self.note = open_note(destination, &start, selection);
        self.ids = self.note.as_ref().and_then(|(_, file)| serde_json::from_reader(file).ok()).unwrap_or_default();
        let earlier = self.earlier_upload(backend).await?;
        match earlier["status"].as_str() {
            Some("pending") => upload::send(backend, &self.ids.upload_id, &selection.files, true).await?,
            Some("processing") => {}
            Some("complete")
                if each(&earlier["items"]).count() == selection.files.iter().filter(|it| !it.side_file).count() =>
            {
                return Ok(earlier);
            }
            _ => {
                self.ids = Ids::default();
                if let Some(name) = &selection.folder_name {
                    let folder = json!({"project_id": start["project_id"], "name": name});
                    self.ids.collection_id = backend.op("collections.create", folder).await?["id"].take();
                    start["target_collection_id"] = self.ids.collection_id.clone();
                }
                self.ids.upload_id = backend.op("uploads.initiate", start).await?["id"].take();
                if let Some((_, file)) = &mut self.note {
                    // Without it, a later run starts from the beginning.
                    let _ = file.set_len(0).and(file.rewind()).and_then(|()| write!(file, "{}", json!(self.ids)));
                }
                upload::send(backend, &self.ids.upload_id, &selection.files, false).await?;
            }
        }
        upload::prepare(backend, &self.ids.upload_id).await
    }

    /// Null if there is none.
    async fn earlier_upload(&self, backend: &Backend) -> Result<Value> {
        if self.ids.upload_id.is_null() {
            return Ok(Value::Null);
        }
        match backend.op("uploads.get", json!({"upload_id": self.ids.upload_id})).await {
            Err(error) if !is_passing(&error) => Ok(Value::Null),
            found => found,
        }
    }

    pub fn can_be_resumed(&self) -> bool {
        self.note.is_some() && !self.ids.upload_id.is_null()
    }

    /// For one that has its link, or is erased.
    pub fn forget(&mut self) {
        if let Some((path, _)) = std::mem::take(self).note {
            let _ = fs::remove_file(&path);
            // These fail unless the folders are empty.
            path.ancestors().skip(1).take(2).for_each(|folder| _ = fs::remove_dir(folder));
        }
    }

    /// Erases it, as far as the caller may. What is left of an upload goes within a day.
    pub async fn withdraw(&mut self, backend: &Backend) {
        let Ids { collection_id, upload_id } = std::mem::take(&mut self.ids);
        self.forget();
        let upload = json!({"upload_id": upload_id});
        let is_called_off = upload_id.is_null() || backend.op("uploads.fail", upload.clone()).await.is_ok();
        if !collection_id.is_null() {
            purge_unless_linked(backend, "collection", &collection_id).await;
        } else if !is_called_off {
            for item in each(&backend.op("uploads.get", upload).await.unwrap_or_default()["items"]) {
                purge_unless_linked(backend, "item", &item["id"]).await;
            }
        }
    }
}

/// It has a link if the answer that made one was lost, or if someone shared it between two runs.
async fn purge_unless_linked(backend: &Backend, kind: &str, id: &Value) {
    let links = backend.op("share.link.list", json!({"target_id": id, "limit": 1})).await;
    if links.is_ok_and(|links| each(&links["items"]).next().is_none()) {
        let input = json!({format!("{kind}_id"): id, "if_unused_for_seconds": 0});
        let _ = backend.op(&format!("{kind}s.purge"), input).await;
    }
}
