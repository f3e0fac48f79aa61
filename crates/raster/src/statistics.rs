//! How a band's values are spread, in one file or over many.

use serde::{Deserialize, Serialize};

/// Closer together at the ends, where the limits of a stretch lie. Stored distributions depend on these.
const SHARES: [f64; 41] = [
    0.0, 0.001, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.11, 0.14, 0.18, 0.22, 0.26, 0.3, 0.35, 0.4,
    0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.74, 0.78, 0.82, 0.86, 0.89, 0.92, 0.94, 0.96, 0.97, 0.98, 0.985, 0.99, 0.995,
    0.9975, 0.999, 1.0,
];

/// One band's visible values over the whole image.
#[derive(Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Statistics {
    pub min: f64,
    pub max: f64,
    /// The 2nd percentile.
    pub low: f64,
    /// The 98th percentile.
    pub high: f64,
}

impl Statistics {
    /// `values` must be finite.
    pub fn of(values: &mut [f64]) -> Self {
        let [min, low, high, max] = quantiles(values, [0.0, 0.02, 0.98, 1.0]);
        Self { min, max, low, high }
    }

    /// Of the values that `scale` and `offset` make.
    pub fn scaled(self, [scale, offset]: [f64; 2]) -> Self {
        let [min, low, high, max] =
            [self.min, self.low, self.high, self.max].map(|it| (it * scale + offset).clamp(f64::MIN, f64::MAX));
        Self { min: min.min(max), max: min.max(max), low: low.min(high), high: low.max(high) }
    }

    /// Of several files together. Where one has no distribution, the stretch covers those of all.
    pub fn merged(parts: &[(Self, Option<&Distribution>)]) -> Self {
        let parts: Vec<_> = parts.iter().filter(|(_, it)| it.is_none_or(|it| it.count > 0.0)).collect();
        let widen = |a: Self, b: Self| Self {
            min: a.min.min(b.min),
            max: a.max.max(b.max),
            low: a.low.min(b.low),
            high: a.high.max(b.high),
        };
        let widest = parts.iter().map(|(statistics, _)| *statistics).reduce(widen).unwrap_or_default();
        let Some(all) = parts.iter().map(|(_, it)| *it).collect::<Option<Vec<_>>>() else { return widest };
        let total: f64 = all.iter().map(|it| it.count).sum();
        let quantile = |share: f64| {
            let (mut below, mut above) = (widest.low, widest.high);
            for _ in 0..48 {
                let middle = below / 2.0 + above / 2.0;
                let reached = all.iter().map(|it| it.count * it.share_up_to(middle)).sum::<f64>() >= share * total;
                *(if reached { &mut above } else { &mut below }) = middle;
            }
            above
        };
        Self { low: quantile(0.02), high: quantile(0.98), ..widest }
    }

    /// The range to show by default, which is never empty.
    pub fn stretch(&self) -> [f64; 2] {
        if self.low < self.high {
            [self.low, self.high]
        } else if self.min < self.max {
            [self.min, self.max]
        } else {
            // A constant band: black if it is zero, as in any other image, and otherwise white.
            let top = if self.max == 0.0 { 1.0 } else { self.max.max(f64::MIN / 2.0) };
            [top - top.abs(), top]
        }
    }
}

/// Enough of a band's values to find the percentiles of a mosaic without reading its sheets again.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
pub(crate) struct Distribution {
    /// Of visible pixels.
    count: f64,
    /// At each of [`SHARES`].
    quantiles: Vec<f64>,
}

impl Distribution {
    /// `sample` is an even sample of `count` values.
    pub fn of(sample: &mut [f64], count: f64) -> Self {
        Self { count, quantiles: quantiles(sample, SHARES).into() }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0.0
    }

    fn share_up_to(&self, value: f64) -> f64 {
        let next = self.quantiles.partition_point(|quantile| *quantile <= value);
        let (Some(before), Some(above), Some(share)) =
            (next.checked_sub(1), self.quantiles.get(next), SHARES.get(next))
        else {
            return if next == 0 { 0.0 } else { 1.0 };
        };
        let below = self.quantiles[before];
        SHARES[before] + (share - SHARES[before]) * ((value / 2.0 - below / 2.0) / (above / 2.0 - below / 2.0))
    }
}

/// `shares` must rise. With no values, all are zero.
fn quantiles<const N: usize>(values: &mut [f64], shares: [f64; N]) -> [f64; N] {
    /// Puts the value of each rank in its place. `values` begin at the rank `first`.
    fn settle(values: &mut [f64], first: usize, ranks: &[usize]) {
        let Some(&middle) = ranks.get(ranks.len() / 2) else { return };
        let (below, _, above) = values.select_nth_unstable_by(middle - first, f64::total_cmp);
        settle(below, first, &ranks[..ranks.partition_point(|rank| *rank < middle)]);
        settle(above, middle + 1, &ranks[ranks.partition_point(|rank| *rank <= middle)..]);
    }
    let Some(last) = values.len().checked_sub(1) else { return [0.0; N] };
    let ranks = shares.map(|share| (last as f64 * share).round() as usize);
    settle(values, 0, &ranks);
    ranks.map(|rank| values[rank])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_percentiles_of_unlike_parts_are_those_of_the_whole() {
        let part = |from: usize, to: usize| (from..to).map(|place| (place as f64).sqrt()).collect::<Vec<_>>();
        let mut parts = [part(0, 3_000), part(3_000, 90_000), part(90_000, 100_000), Vec::new()];
        let whole = Statistics::of(&mut parts.concat());
        let known = parts.each_mut().map(|it| (Statistics::of(it), Distribution::of(&mut it.clone(), it.len() as f64)));
        let merged =
            Statistics::merged(&known.each_ref().map(|(statistics, distribution)| (*statistics, Some(distribution))));
        assert_eq!((merged.min, merged.max), (whole.min, whole.max));
        assert!((merged.low - whole.low).abs() < 0.1 && (merged.high - whole.high).abs() < 0.1, "{merged:?}");
    }
}
