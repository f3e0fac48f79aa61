//! The real child is confined before it reads. The crate's unit tests try what the confinement refuses.

use std::{
    fs::{self, File},
    io::Write,
    process::{Command, Stdio},
    thread,
    time::Duration,
};

use postern_convert::SUBCOMMAND;

use crate::program;

fn seccomp_filters(process: &str) -> u32 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    status.lines().find_map(|line| line.strip_prefix("Seccomp_filters:")).unwrap().trim().parse().unwrap()
}

#[test]
fn a_child_that_has_been_sent_no_byte_is_confined_and_holds_only_its_own_files() {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["input", "output"].map(|name| folder.path().join(name));
    rustix::fs::mkfifoat(rustix::fs::CWD, &input, rustix::fs::Mode::RWXU).unwrap();
    let task = r#"{"Features": {"format": "GeoJson", "parts": [], "crs": null, "exact_outlines": false}}"#;
    let mut child = Command::new(program());
    child.args([SUBCOMMAND, task]).args([&output, &input]);
    let mut child = child.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap();
    let mut sender = File::options().write(true).open(&input).unwrap();

    let id = child.id().to_string();
    let is_confined = (0..3000).any(|_| {
        thread::sleep(Duration::from_millis(10));
        seccomp_filters(&id) > seccomp_filters("self")
    });
    assert!(is_confined);
    let open_files = fs::read_dir(format!("/proc/{id}/fd")).unwrap().filter_map(|it| it.ok()?.path().read_link().ok());
    let mut own_files: Vec<_> = open_files.filter(|path| path.starts_with(folder.path())).collect();
    own_files.sort();
    own_files.dedup();
    assert_eq!(own_files, [input, output.clone()]);

    sender.write_all(br#"{"type": "Point", "coordinates": [10, 50]}"#).unwrap();
    drop(sender);
    assert!(child.wait().unwrap().success());
    assert!(fs::read_to_string(output).unwrap().contains("[10.0,50.0]"));
}
