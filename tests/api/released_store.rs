//! A store that a release made must open whole in every later one. `tests/fixtures/make_store.py` adds one.

use std::path::Path;

use clap::{Args, FromArgMatches};
use postern::Server;
use postern::settings::{ServerSettings, StoreSettings};
use postern_engine::Clock;
use postern_store::Timestamp;

use crate::harness::*;

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::write(to.join(entry.file_name()), std::fs::read(entry.path()).unwrap()).unwrap();
        }
    }
}

async fn serve(data_dir: &Path, clock: Clock) -> Server {
    let command = ServerSettings::augment_args(clap::Command::new("")).mut_args(|argument| argument.env(None::<&str>));
    let settings = ServerSettings::from_arg_matches(&command.get_matches_from(["", "--listen", "127.0.0.1:0"]));
    let store = StoreSettings { data_dir: Some(data_dir.into()), database_url: None, blob_url: None };
    Server::start(&store, &settings.unwrap(), clock).await.unwrap()
}

fn shows_colour(tile: &Reply, colour: [u8; 3]) -> bool {
    assert_eq!(tile.status, 200, "{:?}", tile.body);
    let mut decoder = png::Decoder::new(std::io::Cursor::new(&tile.body));
    decoder.set_transformations(png::Transformations::ALPHA);
    let mut reader = decoder.read_info().unwrap();
    let mut samples = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut samples).unwrap();
    samples.chunks(4).any(|pixel| pixel[..3] == colour && pixel[3] == 255)
}

async fn assert_opens_whole(version: &str) {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../tests/fixtures/store-{version}"));
    let known: Value = serde_json::from_slice(&std::fs::read(fixture.join("test-credentials.json")).unwrap()).unwrap();
    let copy = tempfile::tempdir().unwrap();
    copy_folder(&fixture.join("data"), copy.path());
    // Back then, so that its grant is still good and its usage is this month's.
    let made_at = Timestamp::from_micros(known["made_at"].as_i64().unwrap() * 1_000_000);
    let server = serve(copy.path(), Clock::starting_at(made_at)).await;
    assert!(server.instance.first_credentials.is_none());
    let visitor = Caller { base_url: format!("http://{}", server.address), credential: None };
    let (admin, links) = (visitor.with(&known["token"]), &known["links"]);

    let organization = json!({"organization_id": known["organization_id"]});
    assert_eq!(visitor.with(&known["service_key"]).op("usage.current", organization).await["totals"], known["usage"]);
    assert_eq!(admin.op("share.link.list", json!({})).await["total"], 4);
    let events = admin.op("share.link.events", json!({"link_id": links["image"]["id"]})).await;
    assert_eq!(column(&events["items"], "type"), ["view"]);

    let by_slug = visitor.op("share.link.validate", json!({"token": "halves", "password": PASSWORD})).await;
    assert_eq!(by_slug["target"]["name"], "halves.tif");
    // From the original, then from the pyramid.
    for (z, x, y, colour) in [(11, 1023, 1020, [200, 0, 0]), (6, 32, 31, [0, 0, 200])] {
        let tile = visitor.call("share.tile.render", json!({"grant": known["grant"], "z": z, "x": x, "y": y})).await;
        assert!(shows_colour(&tile, colour), "zoom {z}");
    }

    let download = async || visitor.call("share.download", opening(&links["file"], json!({}))).await;
    assert_eq!(download().await.body, "The report.");
    download().await.refused(403, "download_limit_reached");

    let personal = json!({"token": known["recipient_token"], "password": PASSWORD});
    assert_eq!(visitor.op("share.link.validate", personal).await["target"]["body"], "# A note");
    for closed in ["document", "revoked"] {
        visitor.call("share.link.validate", opening(&links[closed], json!({}))).await.shut();
    }
    server.stop().await.unwrap();
}

#[tokio::test]
async fn the_store_of_0_1_0_opens_whole() {
    assert_opens_whole("0.1.0").await;
}
