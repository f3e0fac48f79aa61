//! Several files as one ZIP.

use std::io::{Read, Seek, SeekFrom, Write};

use crate::harness::*;

#[tokio::test]
async fn a_collection_downloads_as_a_zip_that_can_be_resumed() {
    let service = Service::start().await;
    let files: [(&str, &[u8]); 3] = [("a.bin", &patterned(200_000)), ("empty", b""), ("notes/b.txt", CONTENT)];
    let link = service.collection_link(&files).await;
    let grant = service.grant(&link).await;
    let whole = Reply::of(service.granted_download(&link, &grant)).await;
    assert_eq!(whole.header("content-type"), "application/zip");
    assert!(whole.header("content-disposition").ends_with("''Survey.zip"));
    assert!(unzip(&whole.body) == files.map(|(name, content)| (name.to_owned(), content.to_vec())));

    let resume = |start| {
        let request = service.granted_download(&link, &grant).header("range", format!("bytes={start}-"));
        Reply::of(request.header("if-range", whole.header("etag")))
    };
    for start in [1, 100_000, whole.body.len() - 1] {
        assert!(resume(start).await.body == whole.body[start..]);
    }
    service.admin.upload(service.in_project(json!({"target_collection_id": link["target_id"]})), &[("c", b"c")]).await;
    assert_eq!(unzip(&resume(1).await.body).len(), 4, "a changed folder starts again");
    assert_eq!(service.record(&link).await["download_count"], 1);
}

#[tokio::test]
async fn an_item_of_several_files_downloads_as_a_zip() {
    let service = Service::start().await;
    let link = service.download_link(json!({})).await;
    service.admin.upload(service.in_project(json!({"target_item_id": link["target_id"]})), &[("more.txt", b"m")]).await;
    let entries = unzip(&Reply::of(service.route(&link, "download")).await.body);
    assert_eq!(entries, [("report.txt".into(), CONTENT.into()), ("more.txt".into(), b"m".into())]);
}

#[tokio::test]
async fn a_zip_holds_no_parent_path_and_no_two_entries_of_one_name() {
    let service = Service::start().await;
    let names = ["../../up.txt", "/root.txt", "..\\back.txt", "same.txt", "same.txt", "SAME.txt"];
    let link = service.collection_link(&names.map(|name| (name, name.as_bytes()))).await;
    let (entries, contents): (Vec<_>, Vec<_>) =
        unzip(&Reply::of(service.route(&link, "download")).await.body).into_iter().unzip();
    assert_eq!(entries, ["up.txt", "root.txt", "back.txt", "same.txt", "same (2).txt", "SAME (3).txt"]);
    assert_eq!(contents, names.map(str::as_bytes));
}

#[tokio::test]
async fn a_zip_does_not_garble_names_on_windows() {
    let service = Service::start().await;
    let link = service.collection_link(&[("地図 é.txt", b"1"), ("what?: *.txt", b"2"), ("CON.txt", b"3")]).await;
    let archive = Reply::of(service.route(&link, "download")).await.body;
    // Like Windows, the reader takes names for code page 437 unless they are flagged as UTF-8.
    let names: Vec<_> = unzip(&archive).into_iter().map(|(name, _)| name).collect();
    assert_eq!(names, ["地図 é.txt", "what__ _.txt", "_CON.txt"]);
}

#[tokio::test]
async fn a_zip_that_ends_early_on_a_storage_error_does_not_look_complete() {
    let service = Service::start().await;
    let link = service.collection_link(&[("first", &patterned(100_000)), ("second", CONTENT)]).await;
    let second = service.blob_path("second").await;
    let broke_off = async || Reply::try_of(service.route(&link, "download")).await.is_err();
    std::fs::write(&second, &CONTENT[..5]).unwrap();
    assert!(broke_off().await, "with a file cut short");
    std::fs::remove_file(&second).unwrap();
    assert!(broke_off().await, "with a file missing");
}

#[tokio::test]
async fn a_zip_does_not_break_past_4_gib() {
    const HUGE: u64 = (4 << 30) + 4321;
    let service = Service::start().await;
    let link = service.collection_link(&[("huge.bin", b"start"), ("after.txt", CONTENT)]).await;
    // Both the stored file and our copy of the archive are sparse: only their two ends are ever touched.
    let mut stored = std::fs::File::options().write(true).open(service.blob_path("huge.bin").await).unwrap();
    stored.seek(SeekFrom::Start(HUGE - 3)).and_then(|_| stored.write_all(b"end")).unwrap();
    service.sql(&format!("UPDATE assets SET size = {HUGE} WHERE name = 'huge.bin'")).await;

    let mut copy = tempfile::tempfile().unwrap();
    for range in ["bytes=0-4095", "bytes=-4096"] {
        let part = Reply::of(service.route(&link, "download").header("range", range)).await;
        let start = part.header("content-range").split([' ', '-']).nth(1).unwrap().parse().unwrap();
        copy.seek(SeekFrom::Start(start)).and_then(|_| copy.write_all(&part.body)).unwrap();
    }
    let mut archive = zip::ZipArchive::new(copy).unwrap();
    let mut after = Vec::new();
    archive.by_name("after.txt").unwrap().read_to_end(&mut after).unwrap();
    assert_eq!(after, CONTENT);
    let (start, size) = archive.by_name("huge.bin").map(|huge| (huge.data_start(), huge.size())).unwrap();
    assert_eq!(size, HUGE);
    let (mut copy, mut end) = (archive.into_inner(), [0; 3]);
    copy.seek(SeekFrom::Start(start + size - 3)).and_then(|_| copy.read_exact(&mut end)).unwrap();
    assert_eq!(&end, b"end");
}

#[tokio::test]
async fn a_listing_and_a_zip_follow_every_change_to_the_folder() {
    let service = Service::start().await;
    let link = service.collection_link(&[("a", b"a"), ("b", b"b"), ("c", b"c"), ("d", b"d")]).await;
    let ids = column(&service.validate(&link).await.ok()["target"]["items"], "id");
    let shows = async |names: &[&str]| {
        assert_eq!(column(&service.validate(&link).await.ok()["target"]["items"], "name"), names);
        assert_eq!(unzip(&Reply::of(service.route(&link, "download")).await.body).len(), names.len());
    };
    shows(&["a", "b", "c", "d"]).await;
    service
        .admin
        .op("items.update", json!({"item_id": ids[0], "name": "z", "expires_at": service.time_in(HOUR)}))
        .await;
    shows(&["z", "b", "c", "d"]).await;
    service.admin.op("items.update", json!({"item_id": ids[1], "clear": ["collection_id"]})).await;
    shows(&["z", "c", "d"]).await;
    service.admin.op("items.delete", json!({"item_id": ids[2]})).await;
    shows(&["z", "d"]).await;
    service.clock.advance(HOUR);
    shows(&["d"]).await;
    service.admin.op("collections.update", json!({"collection_id": link["target_id"], "name": "New"})).await;
    assert_eq!(service.validate(&link).await.ok()["target"]["name"], "New");
    assert!(Reply::of(service.route(&link, "download")).await.header("content-disposition").ends_with("New.zip"));
}
