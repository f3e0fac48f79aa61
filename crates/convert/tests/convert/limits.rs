//! The limits, and the faults of the machine.

use std::{
    fs,
    io::{self, BufRead, BufReader, ErrorKind},
    os::unix::fs::symlink,
    path::Path,
    process::{Command, Stdio},
};

use postern_convert::{Error, SUBCOMMAND, convert};

use crate::{assert_refused, encode::Image, jpeg, png, position, program};

/// A small codestream whose header claims one tile of `side` pixels a side.
fn inflated(side: u32) -> Vec<u8> {
    let mut bytes = Image::new(8, 8, 1).encode();
    for field in [8, 12, 24, 28] {
        bytes[field..field + 4].copy_from_slice(&side.to_be_bytes());
    }
    bytes
}

#[test]
fn a_decoder_that_passes_the_memory_cap_costs_one_error() {
    let mut bytes = inflated(30_000);
    // Code blocks of 4 pixels a side, for each of which OpenJPEG keeps a record.
    let style = position(&bytes, b"\xff\x52");
    bytes[style + 10..style + 12].fill(0);
    assert_refused(&bytes, "more than 320 MiB of memory");
}

#[test]
fn a_vast_image_in_a_small_file_is_refused_before_it_is_decoded() {
    assert_refused(&inflated(100_000), "may reach 2048 MiB");
    assert_refused(&png::file([100_000; 2], 8, 0, false, &[], &[0]), "may reach 2048 MiB");
    assert_refused(&png::file([1, 5_000_000], 8, 0, false, &[], &[0]), "a side of more than");

    let mut bytes = jpeg::sample(true);
    let frame = position(&bytes, b"\xff\xc2");
    bytes[frame + 5..frame + 9].copy_from_slice(&20_000u16.to_be_bytes().repeat(2));
    assert_refused(&bytes, "the limit is 300 MiB");
}

#[test]
fn faults_of_the_machine_keep_their_kind() {
    let folder = tempfile::tempdir().unwrap();
    let [input, output, absent] = ["input", "output", "absent/file"].map(|name| folder.path().join(name));
    fs::write(&input, png::sample()).unwrap();
    let kind = |program: &Path, input: &Path, output: &Path| match convert(program, input, output) {
        Err(Error::Io(error)) => error.kind(),
        other => panic!("{other:?}"),
    };
    assert_eq!(kind(&absent, &input, &output), ErrorKind::NotFound);
    assert_eq!(kind(program(), &absent, &output), ErrorKind::NotFound);
    assert_eq!(kind(program(), &input, &absent), ErrorKind::NotFound);
    symlink("/dev/full", &output).unwrap();
    assert_eq!(kind(program(), &input, &output), ErrorKind::StorageFull);
}

#[test]
fn the_child_dies_with_its_parent() {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["input", "output"].map(|name| folder.path().join(name));
    // Nobody writes to it, so the child would wait for ever.
    rustix::fs::mkfifoat(rustix::fs::CWD, &input, rustix::fs::Mode::RWXU).unwrap();
    let mut parent = Command::new("/bin/sh");
    parent.args(["-c", r#""$@" & wait"#, "sh"]).arg(program()).args([SUBCOMMAND, r#""Tiff""#]).args([output, input]);
    let mut parent = parent.stdout(Stdio::piped()).spawn().unwrap();
    let mut report = BufReader::new(parent.stdout.take().unwrap());
    assert!(report.skip_until(b'\n').unwrap() > 0);
    parent.kill().unwrap();
    parent.wait().unwrap();
    // The pipe closes only when the child is gone.
    assert_eq!(io::read_to_string(report).unwrap(), "");
}
