//! One pass over the full-resolution pixels: statistics, fill values, the classes in use, and proof that all decode.

use std::collections::BTreeSet;

use super::{
    blocks::{Blocks, Reading},
    fill::{Fill, FillFinder},
};
use crate::{
    bands::Bands,
    error::Result,
    level::Level,
    random::scramble,
    sample::{NodataTest, Sample, SampleType, with_sample_type},
    statistics::{Distribution, Statistics},
};

/// How many values are kept, over all bands. Images with fewer get exact percentiles.
const SAMPLE_BUDGET: usize = 3 << 20;
const MAX_LEGEND_CLASSES: usize = 1024;
/// One band of 8 bits with no more values than this holds classes.
pub(crate) const MAX_GUESSED_CLASSES: usize = 16;
const MAX_DISTRIBUTIONS: usize = 16;

pub(super) struct Survey {
    pub bands: Vec<Statistics>,
    pub distributions: Vec<Distribution>,
    /// Empty if there are too many, or the values are no classes.
    pub classes: Vec<i64>,
    pub fill: Option<Fill>,
}

pub(super) fn survey(
    level: &Level,
    bands: &Bands,
    reading: Reading,
    progress: &dyn Fn(usize, usize),
) -> Result<Survey> {
    Blocks::decoding_ahead(
        &level.pixels,
        reading,
        |blocks| with_sample_type!(level.pixels.layout.sample_type, T => survey_as::<T>(level, bands, blocks, progress)),
    )
}

fn survey_as<T: Sample>(
    level: &Level,
    bands: &Bands,
    mut pixel_blocks: Blocks,
    progress: &dyn Fn(usize, usize),
) -> Result<Survey> {
    let (grid, layout) = (&level.pixels, level.pixels.layout);
    let nodata = NodataTest::<T>::new(bands.hidden());
    let mut reservoirs = vec![Reservoir::new(SAMPLE_BUDGET / layout.bands); layout.bands];
    let mut classes = Classes::for_band(bands, layout.sample_type, bands.has_classes());
    let holds_fill = layout.sample_type.is_float()
        || layout.sample_type.is_signed_integer() && layout.sample_type != SampleType::Int8;
    let mut fill = holds_fill.then(FillFinder::default);
    let mut mask_blocks = level.mask.as_ref().map(Blocks::new);

    let per_plane = layout.blocks_across() * layout.blocks_down();
    for index in 0..per_plane {
        progress(index, per_plane);
        let width = layout.block_width.min(layout.width - index % layout.blocks_across() * layout.block_width);
        let pixels = width * layout.used_rows(index);
        let mask = mask_blocks.as_mut().map(|blocks| blocks.get(index)).transpose()?;
        let alpha = bands.alpha().map(|band| layout.locate(band));
        let alpha = alpha
            .map(|(plane, offset)| pixel_blocks.get(plane * per_plane + index).map(|block| (block, offset)))
            .transpose()?;
        let is_covered = |pixel: usize| {
            mask.as_ref().is_none_or(|mask| mask[pixel] != 0)
                && alpha
                    .as_ref()
                    .is_none_or(|(block, offset)| T::load(block, pixel * layout.stride() + offset) > T::zeroed())
        };
        for (band, reservoir) in reservoirs.iter_mut().enumerate() {
            let (plane, offset) = layout.locate(band);
            if grid.blocks[plane * per_plane + index].is_empty() && !nodata.is_measured(T::fill(grid.nodata)) {
                continue;
            }
            let block = pixel_blocks.get(plane * per_plane + index)?;
            let visible = |pixel: usize| {
                let value = T::load(&block, pixel * layout.stride() + offset);
                (nodata.is_measured(value) && is_covered(pixel)).then(|| value.to_f64())
            };
            reservoir.offer(pixels, |place| visible(place / width * layout.block_width + place % width));
            let rows = (0..layout.used_rows(index)).map(|y| y * layout.block_width..y * layout.block_width + width);
            if let Some(fill) = fill.as_mut().filter(|_| bands.alpha() != Some(band)) {
                rows.clone().for_each(|row| row.filter_map(visible).for_each(|value| fill.offer(value)));
            }
            if band == 0 {
                classes.take_if(|classes| !rows.flatten().filter_map(visible).all(|value| classes.offer(value)));
            }
        }
    }
    let fill = fill.and_then(FillFinder::finish);
    let is_valid = |value: &f64| fill.as_ref().is_none_or(|fill| (fill.valid[0]..=fill.valid[1]).contains(value));
    reservoirs.iter_mut().for_each(|reservoir| reservoir.values.retain(is_valid));
    let distribution = |reservoir: &mut Reservoir| {
        let count = reservoir.values.len() as f64 * reservoir.mean_gap as f64;
        Distribution::of(&mut reservoir.values, count)
    };
    Ok(Survey {
        bands: reservoirs.iter_mut().map(|reservoir| Statistics::of(&mut reservoir.values)).collect(),
        distributions: reservoirs.iter_mut().filter(|_| layout.bands <= MAX_DISTRIBUTIONS).map(distribution).collect(),
        classes: classes
            .into_iter()
            .flat_map(Classes::into_values)
            .filter(|class| is_valid(&(*class as f64)))
            .collect(),
        fill,
    })
}

/// The whole numbers that occur in a band.
pub(crate) struct Classes {
    seen: BTreeSet<i64>,
    most: usize,
    /// The latest value by its lowest bits, which spares nearly every pixel the search.
    recent: [f64; 256],
}

impl Classes {
    /// `None` unless the first band is known to hold classes, or might.
    pub fn for_band(bands: &Bands, sample_type: SampleType, is_known: bool) -> Option<Self> {
        let might = bands.data().count() == 1 && sample_type.size() == 1;
        let most = if is_known { MAX_LEGEND_CLASSES } else { MAX_GUESSED_CLASSES };
        (is_known || might).then(|| Self { seen: BTreeSet::new(), most, recent: [f64::NAN; 256] })
    }

    /// In order.
    pub fn into_values(self) -> Vec<i64> {
        self.seen.into_iter().collect()
    }

    /// False once there are too many.
    #[inline(always)]
    pub fn offer(&mut self, value: f64) -> bool {
        let class = value as i64;
        if std::mem::replace(&mut self.recent[usize::from(class as u8)], value) == value {
            return true;
        }
        self.seen.insert(class);
        self.seen.len() <= self.most && value.fract() == 0.0
    }
}

/// An even sample of a stream of unknown length: when full, it drops half and from then on looks half as often.
#[derive(Clone)]
pub(crate) struct Reservoir {
    pub values: Vec<f64>,
    capacity: usize,
    mean_gap: u64,
    skip: usize,
    draws: u64,
}

impl Reservoir {
    pub fn new(capacity: usize) -> Self {
        Self { values: Vec::new(), capacity, mean_gap: 1, skip: 0, draws: 0 }
    }

    fn draw(draws: &mut u64) -> u64 {
        *draws += 1;
        scramble(*draws)
    }

    fn drop_half(&mut self) {
        // Not by `retain`, whose branch would be mispredicted every other time.
        let mut kept = 0;
        for place in 0..self.values.len() {
            self.values[kept] = self.values[place];
            kept += usize::from(Self::draw(&mut self.draws) & 1 == 0);
        }
        self.values.truncate(kept);
        self.mean_gap *= 2;
    }

    pub fn offer(&mut self, count: usize, value_at: impl Fn(usize) -> Option<f64>) {
        while self.skip < count {
            self.values.extend(value_at(self.skip));
            if self.values.len() >= self.capacity {
                self.drop_half();
            }
            // Irregular gaps cannot fall in step with a pattern in the image.
            self.skip += 1 + (Self::draw(&mut self.draws) % (2 * self.mean_gap - 1)) as usize;
        }
        self.skip -= count;
    }
}
