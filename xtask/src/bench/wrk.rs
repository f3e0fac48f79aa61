//! Load, from wrk.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::Bench;
use crate::process;

/// Goes round the requests of a file, one to a line: method, path and body, with tabs between.
const SCRIPT: &str = r#"
local requests, last = {}, 0
function init(args)
  for line in io.lines(args[1]) do
    local method, path, body = line:match("([^\t]*)\t([^\t]*)\t(.*)")
    local headers = body ~= "" and {["Content-Type"] = "application/json"} or {}
    requests[#requests + 1] = wrk.format(method, path, headers, body ~= "" and body or nil)
  end
end
function request()
  last = last % #requests + 1
  return requests[last]
end
function done(summary)
  local errors = summary.errors
  print(summary.requests * 1e6 / summary.duration, errors.status + errors.connect + errors.read + errors.write)
end
"#;

pub struct Request(String);

impl Request {
    pub fn get(path: &str) -> Self {
        Self(format!("GET\t{path}\t\n"))
    }

    pub fn op(id: &str, input: &Value) -> Self {
        Self(format!("POST\t/v1/op/{id}\t{input}\n"))
    }
}

/// Answers a second, and how many were not successes.
pub fn load(bench: &Bench<'_>, url: &str, requests: &[Request], connections: u32, seconds: u32) -> Result<(f64, u64)> {
    let folder = tempfile::tempdir_in(bench.folder)?;
    std::fs::write(folder.path().join("load.lua"), SCRIPT)?;
    std::fs::write(
        folder.path().join("requests"),
        requests.iter().map(|request| request.0.as_str()).collect::<String>(),
    )?;
    let mut wrk = Command::new("wrk");
    wrk.current_dir(&folder).args([
        "-t1",
        "--timeout=30s",
        "-sload.lua",
        &format!("-c{connections}"),
        &format!("-d{seconds}s"),
    ]);
    let printed = process::output(wrk.args([url, "--", "requests"]))?;
    let (rate, failures) =
        printed.lines().last().and_then(|line| line.split_once('\t')).context("wrk printed no result")?;
    Ok((rate.parse()?, failures.parse()?))
}

/// Successes a second. A failure fails the benchmark.
pub fn rate(bench: &Bench<'_>, url: &str, requests: &[Request], connections: u32) -> Result<f64> {
    let (rate, failures) = load(bench, url, requests, connections, bench.options.seconds)?;
    ensure!(failures == 0, "{failures} requests to {url} failed");
    ensure!(rate > 0.0, "{url} answered nothing in time: raise --seconds");
    Ok(rate)
}

/// The sum over servers that are loaded at once, each with an equal share of the requests and the connections.
pub fn shared_rate(bench: &Bench<'_>, urls: &[&str], requests: &[Request], connections: u32) -> Result<f64> {
    let (share, connections) = (requests.len() / urls.len(), connections / urls.len() as u32);
    ensure!(share > 0, "there are fewer requests than servers");
    std::thread::scope(|scope| {
        let shares = urls.iter().zip(requests.chunks(share));
        let loads: Vec<_> =
            shares.map(|(url, requests)| scope.spawn(move || rate(bench, url, requests, connections))).collect();
        loads.into_iter().map(|load| load.join().expect("the load ends")).sum()
    })
}

/// Successes a second, after a load of equal length that fills the caches.
pub fn warm_rate(bench: &Bench<'_>, url: &str, requests: &[Request], connections: u32) -> Result<f64> {
    rate(bench, url, requests, connections)?;
    rate(bench, url, requests, connections)
}
