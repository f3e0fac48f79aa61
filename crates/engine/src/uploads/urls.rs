//! Naming the files of an upload, each of which gets a URL for its bytes.

use postern_kernel::Result;
use postern_store::{Timestamp, Upload, UploadFile, new_id};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::examine::guess_content_type;
use super::{check_size, owner_of, touch_pending};
use crate::access::{Authorized, Writes};
use crate::download::OCTET_STREAM;
use crate::fields::{Int, Name};
use crate::secrets::NewToken;
use crate::state::{Call, transaction};
use crate::storage;

#[derive(Deserialize, JsonSchema)]
pub struct NewFile {
    /// The name of the item or asset. Slashes make folders.
    file_name: Name,
    /// Guessed from the name unless given.
    #[schemars(length(max = 256), regex(pattern = r"^[a-zA-Z0-9!#$&^_.+-]+/[a-zA-Z0-9!#$&^_.+-]+( *;[ -~]*)?$"))]
    content_type: Option<String>,
    /// For a side file, such as a world file: it joins its image's item, and a plain download of that leaves it out.
    side_file: Option<bool>,
    /// In bytes. With it, the URL also speaks tus 1.0.0, so that the file can come in pieces.
    size: Option<Int<0, { 1 << 53 }>>,
    /// The file's date in listings and ZIPs.
    modified_at: Option<Timestamp>,
}

#[derive(Serialize, JsonSchema)]
pub struct UploadUrl {
    /// Takes the bytes by `PUT` or tus, with no other credential, until the upload is completed or a day idle, or the
    /// caller's access ends.
    upload_url: String,
    /// Names the file within the upload.
    object_path: String,
    /// How many bytes have arrived: none, unless the file is resumed.
    offset: i64,
}

impl<R: Writes> Authorized<Upload, R> {
    /// With `resume`, a file whose name, size and date the upload has already is taken up again, and its old URL ends.
    /// Any other of that name is dropped.
    pub async fn add_files(&self, call: &mut Call, files: Vec<NewFile>, resume: bool) -> Result<Vec<UploadUrl>> {
        let sizes = files.iter().filter_map(|file| file.size);
        check_size(sizes.map(|size| size.0 as u64).max().unwrap_or(0), self.app.settings.upload_bytes)?;
        let (owner, now) = (owner_of(self, call), self.app.now());
        let tx = transaction(call).await?;
        touch_pending(tx, &self.id, now).await?;
        let names: Vec<_> = files.iter().map(|file| &*file.file_name).collect();
        let mut earlier = if resume { tx.upload_files_named(&self.id, &names).await? } else { Vec::new() };
        let (mut urls, mut added) = (Vec::new(), Vec::new());
        for NewFile { file_name, content_type, side_file, size, modified_at } in files {
            let (ticket, declared) = (NewToken::with_prefix("pt"), content_type.filter(|it| it != OCTET_STREAM));
            let mut file = UploadFile {
                id: new_id(),
                upload_id: self.id.clone(),
                ticket_hash: ticket.hash().to_vec(),
                issued_to: Some(self.caller.secret_hash.clone()),
                content_type: declared.unwrap_or_else(|| guess_content_type(&file_name)),
                file_name: file_name.0,
                side_file: side_file.unwrap_or(false),
                location: None,
                size: None,
                crc32: None,
                length: size.map(|size| size.0),
                received: 0,
                modified_at,
            };
            let is_same = |it: &UploadFile| {
                it.length.is_some()
                    && (&it.file_name, it.length, it.modified_at) == (&file.file_name, file.length, modified_at)
            };
            if let Some(place) = earlier.iter().position(is_same) {
                let UploadFile { id, location, size, crc32, received, .. } = earlier.remove(place);
                file = UploadFile { id, location, size, crc32, received, ..file };
                tx.save(&file).await?;
            } else {
                added.push(file.clone());
            }
            urls.push(UploadUrl {
                upload_url: self.app.url(&format!("/v1/uploads/{}", ticket.reveal())),
                object_path: format!("uploads/{}/{}", self.id, file.id),
                offset: file.received,
            });
        }
        for stale in earlier {
            let mut locations = tx.take_upload_pieces(&stale.id).await?;
            locations.extend(stale.location);
            storage::discard(tx, &locations, &owner, now).await?;
            tx.delete::<UploadFile>(&stale.id).await?;
        }
        tx.insert_all(&added).await?;
        Ok(urls)
    }
}
