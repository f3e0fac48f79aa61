//! What the converter finds in a PDF or a vector file. Each function returns the warnings for the file's owner.

use std::sync::Arc;
use std::time::Duration;

use postern_convert::{Error as ConvertError, ShapefilePart, VectorFile, VectorFormat};
use postern_kernel::Result;
use postern_store::{Asset, Blob, Error as StoreError, Json, VectorInfo};

use super::neighbours::Neighbours;
use crate::state::Postern;
use crate::storage::Owner;
use crate::work::ChildMemory;

/// Runs the converter in the queue of uploads, however long it must wait for memory. The inner error is the file's fault.
pub(super) async fn run_converter<T: Send + 'static>(
    app: &Postern,
    owner: &Owner,
    task: impl Fn(&ChildMemory) -> Result<T, ConvertError> + Send + Sync + 'static,
) -> Result<Result<T, String>> {
    let task = Arc::new(task);
    let attempt = |memory: Arc<ChildMemory>| {
        let task = Arc::clone(&task);
        app.ingest.run(move || match task(&memory) {
            Ok(found) => Ok(Ok(found)),
            Err(ConvertError::File(cause)) => Ok(Err(cause.replace('\0', ""))),
            Err(ConvertError::Io(error)) => Err(StoreError::from(error).into()),
        })
    };
    app.children.run(&owner.organization_id, Duration::MAX, attempt).await
}

pub async fn count_pages(app: &Postern, owner: &Owner, asset: &mut Asset) -> Result<Option<String>> {
    let count = async {
        let input = app.storage.local_file(&asset.original()).await?;
        run_converter(app, owner, move |memory| postern_convert::count_pages(memory, input.path())).await
    };
    let pages = app.ingest_turns.take(&owner.organization_id, count).await?;
    asset.pages = pages.as_ref().ok().map(|pages| i64::from(*pages));
    Ok(pages.err().map(|cause| format!("There is no preview of {}. {cause}", asset.name)))
}

/// Stores the features as the asset's pyramid, which the caller is to keep.
pub async fn read_features(
    app: &Postern,
    owner: &Owner,
    asset: &mut Asset,
    format: VectorFormat,
    neighbours: &Neighbours,
) -> Result<Vec<String>> {
    let (scratch, beside) = (app.storage.scratch_file()?, neighbours.parts_of(&asset.name));
    let read = async {
        let (input, mut parts) = (app.storage.local_file(&asset.original()).await?, Vec::new());
        for (part, file) in &beside {
            parts.push((*part, app.storage.local_file(&file.blob).await?));
        }
        let crs = asset.hints.crs.clone();
        let output = scratch.to_path_buf();
        let task = move |memory: &ChildMemory| {
            let parts = parts.iter().map(|(part, file)| (*part, file.path())).collect();
            let file = VectorFile { format, path: input.path(), parts, crs: crs.clone(), exact_outlines: false };
            postern_convert::read_features(memory, &file, &output)
        };
        run_converter(app, owner, task).await
    };
    let name = &asset.name;
    match app.ingest_turns.take(&owner.organization_id, read).await? {
        Ok(features) => {
            let Blob { location, size, .. } = app.storage.put(owner, &scratch).await?;
            (asset.pyramid, asset.pyramid_size) = (Some(location), Some(size as i64));
            let table_id =
                beside.iter().find(|(part, _)| *part == ShapefilePart::Table).map(|(_, file)| file.id.clone());
            let info = VectorInfo { features: features.count, bounds: features.bounds, table_id };
            (asset.vector, asset.vector_error) = (Some(Json(info)), None);
            Ok(features.notes.iter().map(|note| format!("{name}: {note}")).collect())
        }
        Err(cause) => {
            let warning = format!("There is no map of {name}. {cause}");
            (asset.vector, asset.vector_error) = (None, Some(cause));
            Ok(vec![warning])
        }
    }
}
