//! Finds fill values that a file does not declare.

const WELL_KNOWN: [f64; 3] = [-9999.0, -32767.0, -32768.0];
/// From here on a value is near the end of a float.
const EXTREME: f64 = 1e38;
/// A fill value lies at least this share of the other values' range away from them.
const LEAST_GAP: f64 = 0.25;

pub(super) struct FillFinder {
    /// Of the values that could not be fill.
    range: [f64; 2],
    seen: [bool; WELL_KNOWN.len()],
    /// The least extreme at each end.
    extremes: [Option<f64>; 2],
}

pub(super) struct Fill {
    pub valid: [f64; 2],
    pub values: Vec<f64>,
}

impl Default for FillFinder {
    fn default() -> Self {
        Self { range: [f64::INFINITY, f64::NEG_INFINITY], seen: Default::default(), extremes: [None; 2] }
    }
}

impl FillFinder {
    #[inline(always)]
    pub fn offer(&mut self, value: f64) {
        // A well-known value among the others is a real one.
        if !(self.range[0] <= value && value <= self.range[1]) {
            self.widen(value);
        }
    }

    fn widen(&mut self, value: f64) {
        if let Some(place) = WELL_KNOWN.iter().position(|known| *known == value) {
            self.seen[place] = true;
        } else if value.abs() >= EXTREME {
            let end = &mut self.extremes[usize::from(value > 0.0)];
            *end = Some(end.filter(|known| known.abs() < value.abs()).unwrap_or(value));
        } else {
            self.range = [self.range[0].min(value), self.range[1].max(value)];
        }
    }

    pub fn finish(self) -> Option<Fill> {
        let ([mut low, high], mut values) = (self.range, Vec::new());
        let is_far = |gap: f64, low: f64| low > high || gap > (high - low) * LEAST_GAP;
        let seen = WELL_KNOWN.into_iter().zip(self.seen).filter_map(|(value, seen)| seen.then_some(value));
        for value in seen.chain(self.extremes[0]) {
            if !values.is_empty() || is_far(low - value, low) {
                values.push(value);
            } else {
                low = low.min(value);
            }
        }
        // A file of nothing but fill has no other values to lie between.
        let least = values.first().map_or(f64::MIN, |fill| fill / 2.0 + if low.is_finite() { low / 2.0 } else { 0.0 });
        let top = self.extremes[1].filter(|value| is_far(value - high, low));
        values.extend(top);
        let most = top.map_or(f64::MAX, |fill| fill / 2.0 + high.max(0.0) / 2.0);
        (!values.is_empty()).then_some(Fill { valid: [least, most], values })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_well_known_value_far_from_the_others_is_fill() {
        let least = f64::from(f32::MIN);
        for (values, wanted) in [
            (&[-9999.0, 0.0, 8848.0][..], &[-9999.0][..]),
            (&[300.0, -32768.0, -9999.0, 310.0], &[-9999.0, -32768.0]),
            (&[least, 1.0, 2.0, -least], &[least, -least]),
            (&[-32767.0], &[-32767.0]),
            (&[-9999.0, -10_900.0, 0.0], &[]),
            (&[-9999.0, -9000.0, 0.0, -32768.0], &[-32768.0]),
            (&[-32768.0, -32000.0, 32767.0], &[]),
            (&[-9998.0, 0.0, 1.0], &[]),
        ] {
            let mut finder = FillFinder::default();
            values.iter().for_each(|value| finder.offer(*value));
            let Fill { valid, values: found } =
                finder.finish().unwrap_or(Fill { valid: [f64::MIN, f64::MAX], values: Vec::new() });
            assert_eq!(found, wanted, "{values:?}");
            assert!(
                values.iter().all(|value| (valid[0]..=valid[1]).contains(value) != wanted.contains(value)),
                "{values:?}"
            );
        }
    }
}
