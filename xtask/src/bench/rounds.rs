//! Measuring several things in turns, so that whatever else the machine is doing slows them alike.

use std::time::Duration;

use anyhow::Result;

use super::{Bench, median};

/// Lets a server finish the requests that a load left behind, which would take cores from the next.
const PAUSE: Duration = Duration::from_millis(500);

/// One figure for each round.
pub struct Rounds(Vec<f64>);

impl Rounds {
    pub fn median(&self) -> f64 {
        median(self.0.clone())
    }

    /// The ratio of the medians.
    pub fn ratio(&self, other: &Self) -> f64 {
        self.median() / other.median()
    }

    /// The lowest and the highest ratio within one round.
    pub fn range(&self, other: &Self) -> String {
        let ratios = self.0.iter().zip(&other.0).map(|(ours, theirs)| ours / theirs);
        let (low, high) = ratios.fold((f64::MAX, f64::MIN), |(low, high), ratio| (low.min(ratio), high.max(ratio)));
        format!("{low:.2} to {high:.2}")
    }
}

/// Each round takes every measure once. A first round fills the caches, and does not count.
pub fn in_turns<const N: usize>(bench: &Bench<'_>, measures: [&dyn Fn() -> Result<f64>; N]) -> Result<[Rounds; N]> {
    let mut figures = [(); N].map(|()| Vec::new());
    for _ in 0..=bench.options.rounds {
        for (measure, figures) in measures.iter().zip(&mut figures) {
            figures.push(measure()?);
            std::thread::sleep(PAUSE);
        }
    }
    Ok(figures.map(|mut figures| Rounds(figures.split_off(1))))
}
