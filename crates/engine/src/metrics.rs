//! Counters of this instance, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::time::Duration;

use dashmap::DashMap;

const BUCKET_SECONDS: [f64; 10] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 5.0, f64::INFINITY];

#[derive(Default, Clone)]
struct Calls {
    by_status: BTreeMap<u16, u64>,
    at_most: [u64; BUCKET_SECONDS.len()],
    seconds: f64,
}

#[derive(Default)]
pub struct Metrics {
    calls: DashMap<&'static str, Calls>,
}

impl Metrics {
    pub fn observe(&self, operation: &'static str, status: u16, elapsed: Duration) {
        let (mut calls, seconds) = (self.calls.entry(operation).or_default(), elapsed.as_secs_f64());
        *calls.by_status.entry(status).or_default() += 1;
        calls.seconds += seconds;
        for (count, bound) in calls.at_most.iter_mut().zip(BUCKET_SECONDS) {
            *count += u64::from(seconds <= bound);
        }
    }

    pub fn report(&self, page: &mut MetricsText) {
        let calls: BTreeMap<_, _> = self.calls.iter().map(|entry| (*entry.key(), entry.value().clone())).collect();
        page.family("calls_total", "counter", "Finished calls, by operation and status.");
        for (op, calls) in &calls {
            calls
                .by_status
                .iter()
                .for_each(|(status, n)| page.sample(format!("{{op=\"{op}\",status=\"{status}\"}}"), n));
        }
        page.family("errors_total", "counter", "Calls that ended in a 5xx.");
        for (op, calls) in &calls {
            page.sample(format!("{{op=\"{op}\"}}"), calls.by_status.range(500..).map(|(_, n)| n).sum::<u64>());
        }
        page.family("call_duration_seconds", "histogram", "Time until a call's answer begins.");
        for (op, calls) in &calls {
            for (count, bound) in calls.at_most.iter().zip(BUCKET_SECONDS) {
                let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".into() };
                page.sample(format!("_bucket{{op=\"{op}\",le=\"{bound}\"}}"), count);
            }
            page.sample(format!("_sum{{op=\"{op}\"}}"), calls.seconds);
            page.sample(format!("_count{{op=\"{op}\"}}"), calls.by_status.values().sum::<u64>());
        }
    }
}

#[derive(Default)]
pub struct MetricsText {
    pub text: String,
    family: &'static str,
}

impl MetricsText {
    pub fn family(&mut self, name: &'static str, kind: &str, help: &str) -> &mut Self {
        self.family = name;
        let _ = writeln!(self.text, "# HELP postern_{name} {help}\n# TYPE postern_{name} {kind}");
        self
    }

    /// `rest` is what follows the family's name: a suffix, labels, or nothing.
    pub fn sample(&mut self, rest: impl Display, value: impl Display) {
        let _ = writeln!(self.text, "postern_{}{rest} {value}", self.family);
    }
}
