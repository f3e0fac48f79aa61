//! Repeatable damage.

use crate::random::scramble;

const MAX_INPUT_BYTES: usize = 128 << 10;
const INTEGERS: &[u64] = &[
    0,
    1,
    2,
    3,
    4,
    5,
    7,
    8,
    12,
    16,
    17,
    32,
    64,
    127,
    255,
    256,
    1024,
    32767,
    32768,
    65535,
    1 << 22,
    1 << 31,
    (1 << 32) - 1,
    1 << 63,
    u64::MAX,
];
const REALS: &[f64] = &[
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.5,
    45.0,
    89.999_999_999,
    90.0,
    -90.0,
    100.0,
    180.0,
    -180.0,
    360.0,
    6.3e6,
    6_378_137.0,
    2e7,
    1e-12,
    1e18,
    1e-300,
    5e-324,
    1e300,
    f64::MAX,
    f64::MIN,
    f64::INFINITY,
    f64::NAN,
];

pub struct Mutator(u64);

impl Mutator {
    pub fn new(seed: u64) -> Self {
        Self(scramble(seed))
    }

    /// A number from zero up to, but not including, `limit`; zero if that is zero.
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(1);
        (scramble(self.0) % limit.max(1) as u64) as usize
    }

    fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }

    /// One of `corpus` with a few changes. `words` are what its format is made of, set apart by spaces.
    pub fn damage(&mut self, corpus: &[Vec<u8>], words: &str) -> Vec<u8> {
        let words: Vec<&str> = words.split(' ').collect();
        let mut input = self.pick(corpus).clone();
        let is_tiff = input.starts_with(b"II") || input.starts_with(b"MM");
        for _ in 0..*self.pick(&[1, 1, 1, 2, 2, 3, 5, 8]) {
            let (word, other) = (*self.pick(&words), self.pick(corpus));
            match self.below(10) {
                // Moving a TIFF's bytes breaks all its offsets at once, which tests little.
                0..=8 if is_tiff => self.overwrite(&mut input, word),
                0..=4 => self.reword(&mut input, word),
                _ => self.rearrange(&mut input, word, other),
            }
            input.truncate(MAX_INPUT_BYTES);
        }
        input
    }

    fn overwrite(&mut self, input: &mut [u8], word: &str) {
        // The tags are at the end.
        let reach = input.len().min(*self.pick(&[400, 800, usize::MAX]));
        let at = (input.len() - reach + self.below(reach)) & !(self.below(4).min(1));
        let (value, size) = match self.below(6) {
            0 => (self.below(256) as u64, 1),
            1 => (input.get(at).map_or(0, |byte| byte ^ (1 << self.below(8))).into(), 1),
            2 => (self.pick(REALS).to_bits(), 8),
            3 => (*self.pick(INTEGERS), *self.pick(&[2, 2, 4, 8])),
            _ => (word.parse().unwrap_or(0), 2),
        };
        let mut bytes = value.to_le_bytes()[..size].to_vec();
        if input.starts_with(b"MM") {
            bytes.reverse();
        }
        input.iter_mut().skip(at).zip(bytes).for_each(|(old, new)| *old = new);
    }

    /// Puts another number in place of a number, or another word in place of a word.
    fn reword(&mut self, input: &mut Vec<u8>, word: &str) {
        let belongs = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_.-".contains(byte);
        let at = self.below(input.len());
        let start = at - input[..at].iter().rev().take_while(belongs).count();
        let end = at + input[at..].iter().take_while(belongs).count();
        let is_number = str::from_utf8(&input[start..end]).is_ok_and(|old| old.parse::<f64>().is_ok());
        let new = match self.below(4) {
            0 | 1 if is_number => format!("{:?}", self.pick(REALS)),
            2 if is_number => self.pick(INTEGERS).to_string(),
            3 if is_number => self.below(33_000).to_string(),
            _ => word.to_owned(),
        };
        input.splice(start..end, new.into_bytes());
    }

    fn rearrange(&mut self, input: &mut Vec<u8>, word: &str, other: &[u8]) {
        let at = self.below(input.len() + 1);
        let end = input.len().min(at + self.below(40));
        let (replaced, new) = match self.below(7) {
            0 => (at..input.len(), Vec::new()),
            1 => (at..end, Vec::new()),
            2 => (at..at, input[at..end].repeat(*self.pick(&[1, 2, 40, 3000]))),
            3 => (at..at, word.repeat(*self.pick(&[1, 1, 1, 3000])).into_bytes()),
            4 => (at..at, vec![self.below(256) as u8]),
            5 => (at..input.len(), other[self.below(other.len())..].to_vec()),
            _ => (at..at, other.iter().skip(self.below(other.len())).take(self.below(120)).copied().collect()),
        };
        input.splice(replaced, new);
    }
}
