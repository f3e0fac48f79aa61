//! The number types that pixels are made of.

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

/// A sample as it is held in memory. Odd widths are widened to the next of these when decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SampleType {
    Uint8,
    Int8,
    Uint16,
    Int16,
    Uint32,
    Int32,
    Uint64,
    Int64,
    Float32,
    Float64,
}

/// Evaluates `$body` with `$T` naming the Rust type of a [`SampleType`].
macro_rules! with_sample_type {
    (@arms $kind:expr, $T:ident, $body:expr, $($variant:ident $rust:ty),*) => {
        match $kind {
            $($crate::sample::SampleType::$variant => {
                type $T = $rust;
                $body
            })*
        }
    };
    ($kind:expr, $T:ident => $body:expr) => {
        $crate::sample::with_sample_type!(@arms $kind, $T, $body,
            Uint8 u8, Int8 i8, Uint16 u16, Int16 i16, Uint32 u32, Int32 i32, Uint64 u64, Int64 i64,
            Float32 f32, Float64 f64)
    };
}
pub(crate) use with_sample_type;

impl SampleType {
    pub fn size(self) -> usize {
        with_sample_type!(self, T => size_of::<T>())
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float32 | Self::Float64)
    }

    pub fn is_signed_integer(self) -> bool {
        matches!(self, Self::Int8 | Self::Int16 | Self::Int32 | Self::Int64)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Uint8 => "uint8",
            Self::Int8 => "int8",
            Self::Uint16 => "uint16",
            Self::Int16 => "int16",
            Self::Uint32 => "uint32",
            Self::Int32 => "int32",
            Self::Uint64 => "uint64",
            Self::Int64 => "int64",
            Self::Float32 => "float32",
            Self::Float64 => "float64",
        }
    }
}

/// The value that stands for "nothing was measured here". A 64-bit integer does not survive as a float.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Nodata {
    Integer(i128),
    Real(f64),
}

impl Nodata {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let real = || text.replace(',', ".").parse::<f64>().ok().map(Self::from);
        text.parse().ok().map(Self::Integer).or_else(real)
    }

    pub fn to_f64(self) -> f64 {
        match self {
            Self::Integer(value) => value as f64,
            Self::Real(value) => value,
        }
    }
}

impl From<f64> for Nodata {
    fn from(value: f64) -> Self {
        if value.fract() == 0.0 && value.abs() < 1e20 { Self::Integer(value as i128) } else { Self::Real(value) }
    }
}

/// The stored values that are not shown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Hidden {
    pub nodata: Option<Nodata>,
    /// What lies outside is a fill value.
    pub valid: Option<[f64; 2]>,
}

#[derive(Clone, Copy)]
pub(crate) struct NodataTest<T> {
    low: T,
    high: T,
    valid: [T; 2],
}

impl<T: Sample> NodataTest<T> {
    pub fn new(Hidden { nodata, valid }: Hidden) -> Self {
        let nothing = (T::from_f64(1.0), T::from_f64(0.0));
        let (low, high) = nodata.and_then(T::nodata_span).unwrap_or(nothing);
        Self { low, high, valid: valid.unwrap_or([f64::MIN, f64::MAX]).map(T::from_f64) }
    }

    #[inline(always)]
    pub fn matches(self, value: T) -> bool {
        (self.low <= value) & (value <= self.high) | (value < self.valid[0]) | (value > self.valid[1])
    }

    /// Whether `value` is neither nodata, NaN nor infinite.
    #[inline(always)]
    pub fn is_measured(self, value: T) -> bool {
        !self.matches(value) & value.is_number()
    }
}

pub(crate) trait Sample: Pod + PartialOrd {
    fn to_f64(self) -> f64;

    /// The nearest value of this type.
    fn from_f64(value: f64) -> Self;

    fn is_number(self) -> bool;

    /// Of one to four values.
    #[inline(always)]
    fn mean(values: &[Self]) -> Self {
        float_mean(values)
    }

    /// `nodata` in this type, if the type can hold it.
    fn from_nodata(nodata: Nodata) -> Option<Self>;

    fn nodata_span(nodata: Nodata) -> Option<(Self, Self)> {
        Self::from_nodata(nodata).map(|value| (value, value))
    }

    /// What a block that the file leaves out is filled with.
    fn fill(nodata: Option<Nodata>) -> Self {
        nodata.and_then(Self::from_nodata).unwrap_or(Self::zeroed())
    }

    #[inline(always)]
    fn load(samples: &[u8], index: usize) -> Self {
        bytemuck::pod_read_unaligned(&samples[index * size_of::<Self>()..][..size_of::<Self>()])
    }

    #[inline(always)]
    fn store(self, samples: &mut [u8], index: usize) {
        samples[index * size_of::<Self>()..][..size_of::<Self>()].copy_from_slice(bytemuck::bytes_of(&self));
    }
}

#[inline(always)]
fn float_mean<T: Sample>(values: &[T]) -> T {
    let share = 1.0 / values.len() as f64;
    T::from_f64(values.iter().map(|value| value.to_f64() * share).sum())
}

macro_rules! integer_samples {
    ($($T:ty),*) => {$(
        impl Sample for $T {
            fn to_f64(self) -> f64 {
                self as f64
            }

            fn from_f64(value: f64) -> Self {
                (value + 0.5f64.copysign(value)) as Self
            }

            fn is_number(self) -> bool {
                true
            }

            #[inline(always)]
            fn mean(values: &[Self]) -> Self {
                if Self::BITS > 16 {
                    return float_mean(values);
                }
                // The same result, several times as fast.
                let (sum, count) = (values.iter().map(|value| *value as i32).sum::<i32>(), values.len() as i32);
                ((sum + if sum < 0 { -count / 2 } else { count / 2 }) / count) as Self
            }

            fn from_nodata(nodata: Nodata) -> Option<Self> {
                match nodata {
                    Nodata::Integer(value) => value.try_into().ok(),
                    Nodata::Real(_) => None,
                }
            }
        }
    )*};
}
integer_samples!(u8, i8, u16, i16, u32, i32, u64, i64);

macro_rules! float_samples {
    ($($T:ty),*) => {$(
        impl Sample for $T {
            fn to_f64(self) -> f64 {
                self.into()
            }

            fn from_f64(value: f64) -> Self {
                value as Self
            }

            fn is_number(self) -> bool {
                self.is_finite()
            }

            fn from_nodata(nodata: Nodata) -> Option<Self> {
                Some(nodata.to_f64() as Self)
            }

            // The value was written as decimal text, often with too few digits to name one float.
            fn nodata_span(nodata: Nodata) -> Option<(Self, Self)> {
                let value = nodata.to_f64();
                let is_extreme = value.abs() > 3.4e38;
                let slack = value.abs() * if is_extreme { 1e-5 } else { 2.0 * f64::from(Self::EPSILON) };
                value.is_finite().then_some(((value - slack) as Self, (value + slack) as Self))
            }
        }
    )*};
}
float_samples!(f32, f64);

#[cfg(test)]
mod tests {
    use super::*;

    fn test<T: Sample>(text: &str) -> NodataTest<T> {
        NodataTest::new(Hidden { nodata: Nodata::parse(text), valid: None })
    }

    #[test]
    fn nodata_is_compared_in_the_stored_type() {
        assert!(test::<f32>("-3.4e38").matches(-3.4e38));
        assert!(test::<f32>("-3.40282e+38").matches(f32::MIN));
        assert!(test::<f32>("0.1").matches(0.1));
        assert!(!test::<f32>("0").matches(1e-30));
        assert!(test::<u64>("18446744073709551615").matches(u64::MAX));
        assert!(!test::<u64>("18446744073709551615").matches(u64::MAX - 1));
        assert!(test::<i16>("-9999.0").matches(-9999));
    }

    #[test]
    fn a_mean_of_small_integers_is_rounded_as_one_of_floats() {
        let values = [i16::MIN, -7, -2, -1, 0, 1, 2, 5, i16::MAX];
        for number in 0..values.len().pow(4) {
            let four = [1, 9, 81, 729].map(|place| values[number / place % 9]);
            for count in 1..=4 {
                assert_eq!(i16::mean(&four[..count]), float_mean(&four[..count]), "{four:?}");
                let unsigned = four.map(|value| value as u16);
                assert_eq!(u16::mean(&unsigned[..count]), float_mean(&unsigned[..count]), "{four:?}");
            }
        }
    }

    #[test]
    fn nodata_that_the_type_cannot_hold_matches_nothing() {
        for text in ["-9999", "256", "0.5", "nan", "none"] {
            assert!((0..=255).all(|value| !test::<u8>(text).matches(value)), "{text}");
        }
    }
}
