//! What the tests stand on.

pub mod bucket;
pub mod postgres;

use std::time::{Duration, Instant};

use tokio::process::Command;

const IS_CHILD: &str = "POSTERN_TEST_CHILD";

/// Whether this process was started by [`run_again`].
pub fn is_child() -> bool {
    std::env::var_os(IS_CHILD).is_some()
}

/// Runs the calling test in a process of its own, behind `wrapper` and with no variables but `PATH` and these.
pub async fn run_again(wrapper: &[&str], variables: &[(&str, &str)]) {
    let test = std::thread::current().name().unwrap().to_owned();
    let mut command = Command::new("env");
    command.args(wrapper).arg(std::env::current_exe().unwrap()).args(["--exact", &test]);
    command.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).env(IS_CHILD, "1");
    let output = command.envs(variables.iter().copied()).kill_on_drop(true).output().await.unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && printed.contains(" 1 passed"), "{printed}");
}

pub async fn wait_until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let started = Instant::now();
    while !holds().await {
        assert!(started.elapsed() < Duration::from_secs(90), "waited in vain until {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
