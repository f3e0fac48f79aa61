//! A file that is lost is told from storage that is away.

use postern_store::{Blob, Blobs, Error};

#[tokio::test]
async fn a_file_that_is_not_on_the_disk_is_missing_unless_the_whole_folder_is() {
    let disk = tempfile::tempdir().unwrap();
    let blobs = Blobs::in_folder(disk.path().join("blobs")).unwrap();
    let blob = Blob { location: Blobs::new_location(), size: 5, etag: None };
    assert!(matches!(blobs.stream(&blob, 0..5).await, Err(Error::BlobMissing(_))));
    assert!(matches!(blobs.read_ranges(&blob, &[0..1, 3..5]).await, Err(Error::BlobMissing(_))));

    std::fs::remove_dir(disk.path().join("blobs")).unwrap();
    assert!(matches!(blobs.stream(&blob, 0..5).await, Err(Error::BlobsDown(_))));
}
