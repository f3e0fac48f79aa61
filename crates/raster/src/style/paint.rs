//! From the values under a tile to its colours.

use super::{Input, Paint, Style, bytes::ByteColours, colormap, relief};
use crate::{
    area::{Area, Side},
    confine::OVERVIEW_REACH,
    cpu::vectorised,
    error::Result,
    geo::EARTH_RADIUS,
    prepare::Reservoir,
    stack::Stack,
    statistics::Statistics,
    warp::{
        Choice, Effort, Frame, Interior, MAX_ROW, Resampling, Row, Sampler, Samples, TILE_SIDE, TileId, Warp, inside,
    },
};

/// A tile's RGBA pixels, row by row. Those that are transparent are also black.
pub(crate) type Canvas = [[u8; 4]];

#[inline(always)]
pub(super) fn pixel([red, green, blue]: [u8; 3], alpha: u8) -> [u8; 4] {
    with_alpha(u32::from(red) | u32::from(green) << 8 | u32::from(blue) << 16, alpha)
}

/// As one word, a row of these needs no branch.
#[inline(always)]
pub(super) fn with_alpha(colour: u32, alpha: u8) -> [u8; 4] {
    if alpha == 0 { 0 } else { colour & 0xFF_FFFF | u32::from(alpha) << 24 }.to_le_bytes()
}

#[inline(always)]
pub(super) fn channel_of(pixel: [u8; 4], shift: u32) -> f32 {
    (u32::from_le_bytes(pixel) >> shift & 255) as i32 as f32
}

/// As [`Scale::byte`](super::Scale::byte) rounds, for twice as many values at a time. As a word, it stays in its lane of a vector.
#[inline(always)]
pub(super) fn nearest_byte(value: f32) -> u32 {
    const ROUNDER: f32 = (1 << 23) as f32;
    let value = if value > 0.0 { value } else { 0.0 };
    (if value < 255.0 { value } else { 255.0 } + ROUNDER).to_bits() & 255
}

/// Clears each pixel whose centre is outside the area.
pub(crate) fn keep_inside(area: &Area, tile: TileId, canvas: &mut Canvas) {
    let inside = inside(area, Frame::new(tile, 0), TILE_SIDE);
    canvas.iter_mut().zip(inside).for_each(|(pixel, is_inside)| *pixel = if is_inside { *pixel } else { [0; 4] });
}

/// `None` for a tile that the image or the area does not reach.
pub(crate) fn paint(image: &Stack, style: &Style, tile: TileId, area: Option<&Area>) -> Result<Option<Vec<[u8; 4]>>> {
    match area.map(|area| (area, area.side(reach(image, style, tile)))) {
        Some((_, Side::Outside)) => Ok(None),
        Some((area, Side::Edge)) => {
            let mut canvas = paint_all(image, style, tile, Some(area))?;
            canvas.iter_mut().for_each(|canvas| keep_inside(area, tile, canvas));
            Ok(canvas)
        }
        _ => paint_all(image, style, tile, None),
    }
}

/// The bounds of all that a tile's pixels may be made from, with room to spare.
pub(crate) fn reach(image: &Stack, style: &Style, tile: TileId) -> [f64; 4] {
    let frame = Frame::new(tile, 0);
    let [south, north] = [TILE_SIDE - 1, 0].map(|row| frame.latitude(row));
    let mut pixel = frame.degrees_per_pixel();
    if style.reading.resampling == Resampling::Bilinear {
        let metres = image.rasters.iter().map(|raster| raster.placement.resolution).fold(0.0, f64::max);
        pixel = pixel.max((metres / EARTH_RADIUS).to_degrees() / north.max(-south).to_radians().cos());
    }
    let spare = 4.0 * pixel + OVERVIEW_REACH * frame.degrees_per_pixel();
    [frame.longitude(0) - spare, south - spare, frame.longitude(TILE_SIDE - 1) + spare, north + spare]
}

/// Pixels outside `area` are painted too, but none inside it takes anything from them.
fn paint_all(image: &Stack, style: &Style, tile: TileId, area: Option<&Area>) -> Result<Option<Vec<[u8; 4]>>> {
    let margin = usize::from(matches!(style.paint, Paint::Relief { .. }));
    let Some(sampler) = Sampler::new(image, &style.reading, |placement| Warp::of_tile(placement, tile, margin))? else {
        return Ok(None);
    };
    let mut sampler = sampler.blending_within(area);
    let mut canvas = vec![[0; 4]; TILE_SIDE * TILE_SIDE];
    if let [(_, footprint)] = &sampler.footprints[..]
        && let Some(colours) = ByteColours::of(footprint.raster, &footprint.layout, style)
    {
        colours.paint(footprint, area, &mut canvas);
        return Ok(Some(canvas));
    }

    let mut scratch = Vec::new();
    let rows = canvas.as_chunks_mut::<TILE_SIDE>().0.iter_mut().enumerate();
    match &style.paint {
        Paint::Colour(channels) => {
            for (y, out) in rows {
                let samples = sampler.row(y);
                let mut alpha = samples.alpha;
                let [red, green, blue] = channels
                    .each_ref()
                    .map(|channel| channel.scale.bytes(evaluate(&channel.input, samples, &mut alpha, &mut scratch)));
                out.iter_mut().enumerate().for_each(|(x, out)| *out = pixel([red[x], green[x], blue[x]], alpha[x]));
            }
        }
        Paint::Ramp { channel, colours } => {
            let colours = colours.map(|colour| pixel(colour, 255));
            for (y, out) in rows {
                let samples = sampler.row(y);
                let mut alpha = samples.alpha;
                let steps = channel.scale.bytes(evaluate(&channel.input, samples, &mut alpha, &mut scratch));
                out.iter_mut().zip(steps).for_each(|(out, step)| *out = colours[usize::from(step)]);
                out.iter_mut().zip(alpha).for_each(|(out, alpha)| *out = with_alpha(u32::from_le_bytes(*out), alpha));
            }
        }
        Paint::Palette { colours, .. } => {
            for (y, out) in rows {
                let Samples { values, alpha, .. } = sampler.row(y);
                for ((out, class), alpha) in out.iter_mut().zip(&values[0]).zip(alpha) {
                    *out = colours.get(*class as usize).map_or([0; 4], |colour| pixel(*colour, *alpha));
                }
            }
        }
        Paint::Table { channel, colours, is_open } => {
            for (y, out) in rows {
                let samples = sampler.row(y);
                let mut alpha = samples.alpha;
                let values = evaluate(&channel.input, samples, &mut alpha, &mut scratch);
                for ((out, value), alpha) in out.iter_mut().zip(values).zip(alpha) {
                    let entry = colours.get(colours.partition_point(|(class, _)| class < value));
                    *out = match entry.filter(|(class, _)| class == value) {
                        Some((_, colour)) => pixel(*colour, alpha),
                        None if *is_open && alpha > 0 => pixel(colormap::for_unlisted_class(*value), alpha),
                        None => [0; 4],
                    };
                }
            }
        }
        Paint::Relief { channel, tint, metres_per_unit } => {
            let inside = area.map(|area| inside(area, Frame::new(tile, margin), MAX_ROW));
            let read_row = |y, terrain: &mut relief::Terrain| {
                let samples = sampler.row(y);
                let mut alpha = samples.alpha;
                if let Some(inside) = &inside {
                    alpha
                        .iter_mut()
                        .zip(&inside[y * MAX_ROW..])
                        .for_each(|(alpha, is_inside)| *alpha *= u8::from(*is_inside));
                }
                let heights = evaluate(&channel.input, samples, &mut alpha, &mut scratch);
                terrain.set(heights, alpha);
            };
            let tint = tint.as_deref().map(|colours| (channel.scale, colours));
            relief::paint(read_row, Frame::new(tile, margin), *metres_per_unit, tint, &mut canvas);
        }
    }
    Ok(Some(canvas))
}

/// A row of `input`'s values. Where a formula has no finite result, `alpha` is cleared.
fn evaluate<'a>(
    input: &Input,
    samples: &'a Samples,
    alpha: &mut Row<u8>,
    scratch: &'a mut Vec<Row<f64>>,
) -> &'a Row<f64> {
    match input {
        Input::Band(slot) => &samples.values[*slot],
        Input::Formula(formula) => vectorised(
            #[inline(always)]
            || {
                let values = formula.evaluate(&samples.values, scratch);
                alpha
                    .iter_mut()
                    .zip(values)
                    .for_each(|(alpha, value)| *alpha = if value.is_finite() { *alpha } else { 0 });
                values
            },
        ),
    }
}

/// The statistics of each of a style's channels, from a tile's worth of pixels spread over the whole image, or from
/// inside the area that it is confined to.
pub(super) fn measure(image: &Stack, style: &Style) -> Result<Vec<Statistics>> {
    let channels = style.paint.channels();
    let raster = &image.rasters[style.reading.bands[0].raster];
    if let Some(interior) = Interior::of(image, raster, Effort::for_formula())? {
        return measure_inside(&interior, style);
    }
    let over = &raster.placement;
    let mut seen = vec![Vec::new(); channels.len()];
    if let Some(mut sampler) =
        Sampler::new(image, &style.reading, |placement| Some(Warp::of_whole_image(placement, over)))?
    {
        let mut scratch = Vec::new();
        for y in 0..TILE_SIDE {
            let samples = sampler.row(y);
            for (channel, seen) in channels.iter().zip(&mut seen) {
                let mut alpha = samples.alpha;
                let values = evaluate(&channel.input, samples, &mut alpha, &mut scratch);
                seen.extend(values.iter().zip(alpha).filter(|(_, alpha)| *alpha > 0).map(|(value, _)| *value));
            }
        }
    }
    Ok(seen.iter_mut().map(|values| Statistics::of(values)).collect())
}

fn measure_inside(interior: &Interior, style: &Style) -> Result<Vec<Statistics>> {
    let channels = style.paint.channels();
    let mut seen = vec![Reservoir::new(4 * TILE_SIDE * TILE_SIDE); channels.len()];
    let mut scratch = Vec::new();
    for choice in [Choice::CentreInside, Choice::OnOutline] {
        interior.read(std::slice::from_ref(&style.reading), choice, |_, samples, columns| {
            for (channel, seen) in channels.iter().zip(&mut seen) {
                let mut alpha = samples.alpha;
                let values = evaluate(&channel.input, samples, &mut alpha, &mut scratch);
                seen.offer(columns.len(), |place| (alpha[columns[place]] > 0).then_some(values[columns[place]]));
            }
            true
        })?;
        if seen.iter().any(|reservoir| !reservoir.values.is_empty()) {
            break;
        }
    }
    Ok(seen.iter_mut().map(|reservoir| Statistics::of(&mut reservoir.values)).collect())
}
