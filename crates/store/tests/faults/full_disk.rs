//! The reserve, on a small tmpfs in a mount namespace of the test's own.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use postern_store::{DatabaseUrl, Error, Result, Store, Timestamp, Tx, new_id};

use crate::rig::{is_child, run_again, wait_until};

/// The disk in the child process, and nothing in the parent once the child has passed.
async fn small_disk() -> Option<PathBuf> {
    if is_child() {
        return Some(std::env::var_os("DISK").unwrap().into());
    }
    let folder = tempfile::tempdir().unwrap();
    let mount = r#"mount -t tmpfs -o size=24m tmpfs "$DISK" && exec "$@""#;
    let wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh"];
    run_again(&wrapper, &[("DISK", folder.path().to_str().unwrap())]).await;
    None
}

/// Takes all the room there is, and says how much that was.
fn fill(disk: &Path) -> u64 {
    let mut ballast = File::options().create(true).append(true).open(disk.join("ballast")).unwrap();
    let before = ballast.metadata().unwrap().len();
    assert_eq!(ballast.write_all(&vec![0; 32 << 20]).unwrap_err().kind(), ErrorKind::StorageFull);
    ballast.metadata().unwrap().len() - before
}

fn reserve(disk: &Path) -> u64 {
    disk.join("postern.reserve").metadata().unwrap().len()
}

/// Returns how often `id` has been counted.
async fn count(begun: Result<Tx>, id: &str) -> Result<i64> {
    let mut tx = begun?;
    let traffic = tx.add_traffic(id, 1, Timestamp::now(), time::Duration::hours(1)).await?;
    tx.commit().await.map(|()| traffic.used)
}

async fn used_store(disk: &Path) -> Store {
    let store = Store::open(&DatabaseUrl::in_folder(disk)).await.unwrap();
    count(store.begin().await, "a").await.unwrap();
    store
}

#[tokio::test]
async fn only_transactions_with_the_reserve_commit_on_a_full_disk() {
    let Some(disk) = small_disk().await else { return };
    let store = used_store(&disk).await;
    let whole = reserve(&disk);
    fill(&disk);
    assert!(matches!(count(store.begin().await, "a").await, Err(Error::DiskFull)));

    // More than the reserve would hold if each added its pages to the log.
    for n in 0..500 {
        let mut tx = store.begin_with_reserve().await.unwrap();
        tx.add_traffic(&new_id(), 1, Timestamp::now(), time::Duration::hours(1)).await.unwrap();
        assert_eq!(count(Ok(tx), "a").await.unwrap(), n + 2);
        assert!(matches!(count(store.begin().await, "a").await, Err(Error::DiskFull)));
    }
    assert_eq!(fill(&disk), 0, "room was left for others to take");

    std::fs::remove_file(disk.join("ballast")).unwrap();
    assert_eq!(count(store.begin().await, "a").await.unwrap(), 502);
    assert_eq!(reserve(&disk), whole);
}

#[tokio::test]
async fn a_transaction_that_is_dropped_gives_its_room_back() {
    let Some(disk) = small_disk().await else { return };
    let store = used_store(&disk).await;
    let whole = reserve(&disk);
    fill(&disk);
    count(store.begin_with_reserve().await, "a").await.unwrap();
    let before = reserve(&disk);
    let tx = store.begin_with_reserve().await.unwrap();
    assert!(reserve(&disk) < before && before < whole);
    drop(tx);
    wait_until("the room is back", async || reserve(&disk) == before).await;
}

#[tokio::test]
async fn a_store_opens_on_a_full_disk() {
    let Some(disk) = small_disk().await else { return };
    used_store(&disk).await.close().await;
    fill(&disk);
    let store = Store::open(&DatabaseUrl::in_folder(&disk)).await.unwrap();
    assert_eq!(count(store.begin_with_reserve().await, "a").await.unwrap(), 2);
}
