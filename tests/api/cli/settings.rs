use crate::harness::program::{Home, Outcome, POSTERN};
use crate::harness::*;

const SHARE: [&str; 4] = ["share", "report.txt", "--no-serve", "--json"];

#[tokio::test]
async fn a_settings_file_reads_the_same_with_a_byte_order_mark_and_windows_line_ends() {
    let plain = "# Ours\npublic_url = \"https://example.org/file\"\ndata_dir = \"störe\"\n";
    let windows = format!("\u{feff}{}", plain.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [plain.as_bytes(), windows.as_bytes(), &utf16] {
        let home = Home::new();
        home.write("report.txt", CONTENT);
        home.write(".config/postern/postern.toml", saved);
        assert!(text(&home.postern(&SHARE).await.json()["url"]).starts_with("https://example.org/file/s/"));
        assert!(home.path(".config/postern/störe").is_dir());
    }
}

#[tokio::test]
async fn a_flag_beats_a_variable_and_a_variable_beats_the_file() {
    let home = Home::new();
    home.write("report.txt", CONTENT);
    home.write("ours.toml", "public_url = \"https://example.org/file\"");
    for (flags, winner) in [(&[][..], "variable"), (&["--public-url", "https://example.org/flag"], "flag")] {
        let mut command = home.command(POSTERN, &[&SHARE, &["--config", "ours.toml"][..], flags].concat());
        let link = Outcome::of(command.env("POSTERN_PUBLIC_URL", "https://example.org/variable"), b"").await.json();
        assert!(text(&link["url"]).starts_with(&format!("https://example.org/{winner}/s/")), "{link}");
    }
}

#[tokio::test]
async fn a_wrong_setting_stops_start_up_and_is_named() {
    let home = Home::new();
    home.write("ours.toml", "pubic_url = \"https://example.org\"");
    home.postern(&["serve", "--config", "ours.toml"]).await.failed(2, "pubic_url");
    for (flag, value, advice) in [
        ("--public-url", "example.org", "http or https"),
        ("--smtp-url", "smtp://localhost", "POSTERN_MAIL_FROM"),
        ("--operation-calls-per-minute", "share.downlaod=1", "share.downlaod"),
    ] {
        home.postern(&["serve", flag, value]).await.failed(1, advice);
    }
    home.postern(&["init"]).await.ok();
}

#[tokio::test]
async fn passwords_are_hashed_with_bcrypt_at_cost_12_unless_set() {
    let home = Home::new();
    home.write("report.txt", CONTENT);
    let mut command = home.command(POSTERN, &SHARE);
    Outcome::of(command.env_remove("POSTERN_BCRYPT_COST").env("POSTERN_DATA_DIR", "store"), b"").await.ok();
    let files = home.path("store").read_dir().unwrap().filter_map(|entry| std::fs::read(entry.unwrap().path()).ok());
    assert!(holds(&files.collect::<Vec<_>>().concat(), "$2b$12$"));
}
