//! What the converter finds in a PDF or a vector file. Each function returns the warnings for the file's owner.

use postern_convert::{Error as ConvertError, ShapefilePart, VectorFile, VectorFormat};
use postern_kernel::Result;
use postern_store::{Asset, Blob, Error as StoreError, Json, VectorInfo};

use super::neighbours::Neighbours;
use crate::state::Postern;
use crate::storage::Owner;

/// The inner error is the file's fault.
fn outcome<T>(result: Result<T, ConvertError>) -> Result<Result<T, String>> {
    match result {
        Ok(found) => Ok(Ok(found)),
        Err(ConvertError::File(cause)) => Ok(Err(cause.replace('\0', ""))),
        Err(ConvertError::Io(error)) => Err(StoreError::from(error).into()),
    }
}

pub async fn count_pages(app: &Postern, owner: &Owner, asset: &mut Asset) -> Result<Option<String>> {
    let count = async {
        let (program, input) = (app.settings.converter.clone(), app.storage.local_file(&asset.original()).await?);
        app.ingest.run(move || outcome(postern_convert::count_pages(&program, input.path()))).await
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
        let (program, crs, output) = (app.settings.converter.clone(), asset.hints.crs.clone(), scratch.to_path_buf());
        let work = move || {
            let parts = parts.iter().map(|(part, file)| (*part, file.path())).collect();
            outcome(postern_convert::read_features(
                &program,
                &VectorFile { format, path: input.path(), parts, crs, exact_outlines: false },
                &output,
            ))
        };
        app.ingest.run(work).await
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
