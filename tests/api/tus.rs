//! Files that come in pieces. `tests/clients` sends them with tuspy and the SDKs, and `tests/faults` to S3.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::harness::*;

struct Sending<'a> {
    service: &'a Service,
    file: Value,
    url: String,
}

impl<'a> Sending<'a> {
    async fn start(service: &'a Service, size: usize) -> Self {
        let id = service.admin.op("uploads.initiate", service.in_project(json!({}))).await["id"].take();
        let file = json!({"upload_id": id, "file_name": "a.bin", "size": size, "modified_at": "2024-05-01T08:00:00Z"});
        let url = text(&service.admin.op("uploads.signed_url", file.clone()).await["upload_url"]).into();
        Self { service, file, url }
    }

    fn request(&self, method: Method) -> reqwest::RequestBuilder {
        self.service.visitor.request(method, &self.url).header("tus-resumable", "1.0.0")
    }

    async fn offset(&self) -> usize {
        Reply::of(self.request(Method::HEAD)).await.header("upload-offset").parse().unwrap()
    }

    async fn patch(&self, offset: usize, bytes: &[u8]) -> Reply {
        let request = self.request(Method::PATCH).header("content-type", "application/offset+octet-stream");
        Reply::of(request.header("upload-offset", offset).body(bytes.to_vec())).await
    }

    /// Begins a request for the rest of the file, and sends only `bytes` of it.
    async fn stall(&self, offset: usize, bytes: &[u8]) -> TcpStream {
        let head = format!(
            "PATCH {} HTTP/1.1\r\nhost: a\r\ntus-resumable: 1.0.0\r\ncontent-type: application/offset+octet-stream\r\n\
             upload-offset: {offset}\r\ncontent-length: {}\r\n\r\n",
            self.url.trim_start_matches(&self.service.admin.base_url),
            self.file["size"].as_u64().unwrap() - offset as u64
        );
        let mut socket = TcpStream::connect(self.service.server.address).await.unwrap();
        socket.write_all(&[head.as_bytes(), bytes].concat()).await.unwrap();
        socket
    }

    /// The sizes of the stored files.
    fn pieces(&self) -> Vec<u64> {
        self.service.blob_paths().iter().filter_map(|path| Some(path.metadata().ok()?.len())).collect()
    }

    async fn complete(&self) -> Reply {
        self.service.admin.call("uploads.complete", json!({"upload_id": self.file["upload_id"]})).await
    }

    /// Completes the upload, and reads the file from a ZIP, which checks its checksum.
    async fn stored(&self) -> Vec<u8> {
        let (service, item) = (self.service, self.complete().await.ok()["items"][0]["id"].take());
        let folder =
            service.admin.op("collections.create", service.in_project(json!({"name": "F"}))).await["id"].take();
        service.admin.op("items.update", json!({"item_id": item, "collection_id": folder})).await;
        let link = service.admin.share(&folder, json!({"target_type": "collection", "permission": "download"})).await;
        let listing = service.visitor.op("share.browse", opening(&link, json!({}))).await;
        assert_eq!(listing["files"][0]["modified_at"], self.file["modified_at"]);
        let archive = Reply::of(service.route(&link, "download")).await.body;
        let date = zip::ZipArchive::new(std::io::Cursor::new(&archive)).unwrap().by_index(0).unwrap().last_modified();
        assert_eq!(date.map(|date| (date.year(), date.month(), date.day())), Some((2024, 5, 1)));
        unzip(&archive).remove(0).1
    }
}

#[tokio::test]
async fn a_file_goes_on_where_it_stopped_on_any_instance() {
    let (service, bytes) = (Service::start().await, patterned(300_000));
    let (twin, first) = (service.twin(&[]).await, Sending::start(&service, bytes.len()).await);
    let sent = first.patch(0, &bytes[..100_000]).await;
    assert_eq!((sent.status, sent.header("upload-offset"), sent.header("tus-resumable")), (204, "100000", "1.0.0"));
    first.complete().await.refused(409, "upload_incomplete");

    let resumed = twin.admin.op("uploads.signed_url", merged(first.file.clone(), json!({"resume": true}))).await;
    assert_eq!(resumed["offset"], 100_000);
    first.patch(100_000, b"by the old URL").await.refused(401, "invalid_upload_url");
    let second = Sending { service: &twin, url: text(&resumed["upload_url"]).into(), file: first.file };
    let head = Reply::of(second.request(Method::HEAD)).await;
    assert_eq!(
        ["upload-offset", "upload-length", "cache-control"].map(|it| head.header(it)),
        ["100000", "300000", "no-store"]
    );
    assert_eq!(second.patch(100_000, &bytes[100_000..]).await.status, 204);
    assert_eq!(second.stored().await, bytes);
    eventually("the pieces are deleted", async || (service.blob_count() == 1).then_some(())).await;
}

#[tokio::test]
async fn the_bytes_of_a_request_that_breaks_off_are_kept() {
    let (service, bytes) = (Service::start().await, patterned(100_000));
    let sending = Sending::start(&service, bytes.len()).await;
    let mut socket = sending.stall(0, &bytes[..90_000]).await;
    socket.shutdown().await.unwrap();
    eventually("they count", async || (sending.offset().await == 90_000).then_some(())).await;
    sending.patch(90_000, &bytes[90_000..]).await;
    assert_eq!(sending.stored().await, bytes);
}

#[tokio::test]
async fn a_local_disk_holds_the_file_once_at_every_step() {
    let (service, bytes) = (Service::start().await, patterned(300_000));
    let sending = Sending::start(&service, bytes.len()).await;
    for (number, chunk) in bytes.chunks(100_000).enumerate() {
        if number == 2 {
            // With no declared length, the surplus shows only after some bytes were written.
            let chunks = [vec![1; 50_000], vec![2; 60_000]].map(Ok::<_, std::io::Error>);
            let request = sending.request(Method::PATCH).header("content-type", "application/offset+octet-stream");
            let body = reqwest::Body::wrap_stream(futures_util::stream::iter(chunks));
            Reply::of(request.header("upload-offset", 200_000).body(body)).await.refused(413, "too_large");
            assert_eq!(sending.pieces(), [200_000]);
        }
        assert_eq!(sending.patch(number * 100_000, chunk).await.status, 204);
        assert_eq!(sending.pieces(), [(number as u64 + 1) * 100_000]);
    }
    let before = service.blob_paths();
    assert_eq!(sending.stored().await, bytes);
    assert_eq!(service.blob_paths(), before);
}

#[tokio::test]
async fn a_stalled_request_neither_holds_up_the_next_nor_spoils_its_bytes() {
    let (service, bytes) = (Service::start().await, patterned(3000));
    let sending = Sending::start(&service, bytes.len()).await;
    sending.patch(0, &bytes[..1000]).await;
    let mut stalled = sending.stall(1000, &[7; 500]).await;
    eventually("it has written", async || (sending.pieces() == [1500]).then_some(())).await;
    assert_eq!(sending.patch(1000, &bytes[1000..2000]).await.status, 204);
    stalled.write_all(&[7; 1500]).await.unwrap();
    let mut status = [0; 12];
    stalled.read_exact(&mut status).await.unwrap();
    assert_eq!(&status, b"HTTP/1.1 409");
    assert_eq!(sending.patch(2000, &bytes[2000..]).await.status, 204);
    assert_eq!(sending.stored().await, bytes);
    eventually("the pieces are deleted", async || (sending.pieces() == [3000]).then_some(())).await;
}

#[tokio::test]
async fn a_trickling_request_keeps_its_bytes_and_lets_go_of_a_file_that_is_cancelled() {
    let (service, bytes) = (Service::start().await, patterned(3000));
    let sending = Sending::start(&service, bytes.len()).await;
    sending.patch(0, &bytes[..1000]).await;
    let mut slow = sending.stall(1000, &bytes[1000..1500]).await;
    eventually("it has written", async || (sending.pieces() == [1500]).then_some(())).await;
    service.clock.advance(MINUTE / 6);
    slow.write_all(&bytes[1500..1501]).await.unwrap();
    eventually("it is recorded", async || (sending.offset().await == 1501).then_some(())).await;

    slow.write_all(&bytes[1501..1502]).await.unwrap();
    eventually("it goes on", async || (sending.pieces() == [1502]).then_some(())).await;
    service.admin.op("uploads.fail", json!({"upload_id": sending.file["upload_id"]})).await;
    service.clock.advance(MINUTE / 6);
    slow.write_all(&bytes[1502..1503]).await.unwrap();
    let mut status = [0; 10];
    slow.read_exact(&mut status).await.unwrap();
    assert_eq!(&status, b"HTTP/1.1 4");
}

#[tokio::test]
async fn a_request_that_falls_silent_has_its_bytes_recorded_and_may_go_on() {
    let (service, bytes) = (Service::start().await, patterned(2000));
    let sending = Sending::start(&service, bytes.len()).await;
    let mut silent = sending.stall(0, &bytes[..500]).await;
    eventually("they count", async || (sending.offset().await == 500).then_some(())).await;
    silent.write_all(&bytes[500..]).await.unwrap();
    let mut status = [0; 12];
    silent.read_exact(&mut status).await.unwrap();
    assert_eq!(&status, b"HTTP/1.1 204");
    assert_eq!(sending.pieces(), [2000]);
    assert_eq!(sending.stored().await, bytes);
}

#[tokio::test]
async fn a_request_that_was_overtaken_before_its_first_byte_writes_nothing() {
    let (service, bytes) = (Service::start().await, patterned(2000));
    let sending = Sending::start(&service, bytes.len()).await;
    sending.patch(0, &bytes[..1000]).await;
    let mut late = sending.stall(1000, b"").await;
    // By this answer, it has all but surely been let in.
    sending.offset().await;
    sending.patch(1000, &bytes[1000..]).await;
    late.write_all(&[7; 1000]).await.unwrap();
    let mut status = [0; 12];
    late.read_exact(&mut status).await.unwrap();
    assert_eq!(&status, b"HTTP/1.1 409");
    assert_eq!(sending.stored().await, bytes);
}

#[tokio::test]
async fn rivals_on_two_instances_leave_the_bytes_of_whoever_won_each_round() {
    let service = Service::start().await;
    let (twin, sending) = (service.twin(&[]).await, Sending::start(&service, 20 * 5000).await);
    let url = sending.url.replace(&service.admin.base_url, &twin.admin.base_url);
    let (other, mut wanted) = (Sending { service: &twin, file: sending.file.clone(), url }, Vec::new());
    let chunks = [1, 2, 3, 4].map(|byte| [byte; 5000]);
    for _ in 0..20 {
        let rivals = chunks.iter().zip([&sending, &other, &sending, &other]);
        let replies = join_all(rivals.map(|(chunk, rival)| rival.patch(wanted.len(), chunk))).await;
        assert_eq!((count_status(&replies, 204), count_status(&replies, 409)), (1, 3));
        wanted.extend(chunks[replies.iter().position(|reply| reply.status == 204).unwrap()]);
    }
    assert!(sending.stored().await == wanted);
}

#[tokio::test]
async fn of_requests_for_one_offset_one_counts_and_faults_are_named() {
    let service = Service::with(&["--max-upload-bytes", "1000"]).await;
    let sending = Sending::start(&service, 10).await;
    let rivals = join_all([b"aaaa", b"bbbb", b"cccc"].map(|bytes| sending.patch(0, bytes))).await;
    assert_eq!((count_status(&rivals, 204), count_status(&rivals, 409)), (1, 2));
    sending.patch(5, b"x").await.refused(409, "wrong_offset");
    sending.patch(4, b"1234567").await.refused(413, "too_large");
    Reply::of(sending.request(Method::PATCH).header("upload-offset", 4)).await.refused(415, "unsupported_media_type");
    Reply::of(service.visitor.request(Method::PATCH, &sending.url)).await.refused(412, "precondition_failed");
    Reply::of(sending.request(Method::PUT).body("short")).await.refused(400, "wrong_size");
    let too_large = merged(sending.file.clone(), json!({"size": 1001}));
    service.admin.call("uploads.signed_url", too_large).await.refused(413, "too_large");
    assert_eq!((sending.patch(4, b"").await.status, sending.offset().await), (204, 4));

    sending.patch(4, b"123456").await;
    let winner = b"abc"[rivals.iter().position(|reply| reply.status == 204).unwrap()];
    assert_eq!(sending.stored().await, [&[winner; 4][..], b"123456"].concat());
    assert_eq!(Sending::start(&service, 0).await.stored().await, b"");
}

#[tokio::test]
async fn pieces_go_with_a_put_that_replaces_them_and_with_an_upload_that_fails() {
    let service = Service::start().await;
    let (replaced, failed) = (Sending::start(&service, 6).await, Sending::start(&service, 6).await);
    for sending in [&replaced, &failed] {
        sending.patch(0, b"old").await;
    }
    Reply::of(replaced.request(Method::PUT).body("in one")).await.ok();
    assert_eq!(replaced.stored().await, b"in one");
    service.admin.op("uploads.fail", json!({"upload_id": failed.file["upload_id"]})).await;
    failed.patch(3, b"new").await.refused(401, "invalid_upload_url");
    eventually("the pieces are deleted", async || (service.blob_count() == 1).then_some(())).await;
}

#[tokio::test]
async fn a_file_that_has_changed_is_not_resumed_but_replaced() {
    let service = Service::start().await;
    let old = Sending::start(&service, 3).await;
    old.patch(0, b"old").await;
    let file = merged(old.file, json!({"size": 4, "resume": true}));
    let signed = service.admin.op("uploads.signed_url", file.clone()).await;
    let new = Sending { service: &service, url: text(&signed["upload_url"]).into(), file };
    new.patch(0, b"new!").await;
    assert_eq!(new.stored().await, b"new!");
    eventually("the old one is deleted", async || (service.blob_count() == 1).then_some(())).await;
}
