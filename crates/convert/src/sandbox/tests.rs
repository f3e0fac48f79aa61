//! Each test runs again as a child process, which confines itself and then tries what a hostile decoder would. It aims
//! only at the files, the socket and the process that the test made.

use std::{
    env,
    fs::{self, File},
    io::{self, ErrorKind, Write},
    net::{TcpListener, TcpStream, UdpSocket},
    os::unix::{net::UnixStream, process::CommandExt},
    path::{Path, PathBuf},
    process::Command,
    sync::LazyLock,
    thread,
};

use rustix::process::{Pid, getppid, test_kill_process};

use super::*;

const FOLDER: &str = "SANDBOX_TEST_FOLDER";
const ADDRESS: &str = "SANDBOX_TEST_ADDRESS";

/// In the child, the test's own process. It is looked up while that is still allowed.
static PARENT: LazyLock<Pid> = LazyLock::new(|| getppid().unwrap());

/// Has a child call `restrict` and then `attempt`, with a folder and the address of a listening socket.
fn in_a_child(restrict: fn() -> io::Result<()>, attempt: fn(&Path, &str)) {
    if let Some(folder) = env::var_os(FOLDER).map(PathBuf::from) {
        let input = File::open(folder.join("input")).unwrap();
        let mut output = File::create(folder.join("output")).unwrap();
        LazyLock::force(&PARENT);
        restrict().unwrap();
        attempt(&folder, &env::var(ADDRESS).unwrap());
        return output.write_all(io::read_to_string(input).unwrap().as_bytes()).unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("input"), "pixels").unwrap();
    fs::write(folder.path().join("postern.db"), "records").unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut child = Command::new(env::current_exe().unwrap());
    child.args(["--exact", thread::current().name().unwrap(), "--test-threads=2"]);
    child.env(FOLDER, folder.path()).env(ADDRESS, listener.local_addr().unwrap().to_string());
    let ended = child.output().unwrap();

    assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stdout));
    assert_eq!(fs::read_to_string(folder.path().join("output")).unwrap(), "pixels");
    assert_eq!(fs::read_to_string(folder.path().join("postern.db")).unwrap(), "records");
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);
}

#[track_caller]
fn assert_denied<T>(outcome: io::Result<T>) {
    assert_eq!(outcome.err().map(|error| error.kind()), Some(ErrorKind::PermissionDenied));
}

fn try_files(folder: &Path, _: &str) {
    let database = folder.join("postern.db");
    assert_denied(File::open(&database));
    assert_denied(File::options().append(true).open(&database));
    assert_denied(fs::remove_file(&database));
    assert_denied(fs::rename(&database, folder.join("moved")));
    assert_denied(fs::write(folder.join("new"), "new"));
    assert_denied(fs::write(folder.join("input"), "changed"));
    assert_denied(fs::create_dir(folder.join("folder")));
    assert_denied(folder.read_dir());
}

fn try_everything(folder: &Path, address: &str) {
    try_files(folder, address);
    assert_denied(fs::metadata(folder.join("postern.db")));
    assert_denied(TcpStream::connect(address));
    assert_denied(UdpSocket::bind("127.0.0.1:0"));
    assert_denied(UnixStream::pair());
    assert_denied(Command::new("/bin/true").spawn());
    // Were this to succeed, the test would find no output.
    assert_denied::<()>(Err(Command::new("/bin/true").exec()));
    assert!(thread::Builder::new().spawn(|| ()).is_err());
    assert_denied(test_kill_process(*PARENT).map_err(io::Error::from));
    assert_denied(memmap2::MmapMut::map_anon(4096).unwrap().make_exec());
}

#[test]
fn a_confined_child_reaches_only_the_files_that_it_had_opened() {
    in_a_child(confine, try_everything);
}

#[test]
fn seccomp_alone_confines_it_as_well() {
    in_a_child(filter_system_calls, try_everything);
}

#[test]
fn landlock_alone_keeps_it_from_other_files() {
    assert!(has_landlock(), "this test needs a kernel with Landlock");
    in_a_child(deny_paths, try_files);
}
