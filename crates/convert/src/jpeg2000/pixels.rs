//! From decoded components to the TIFF's rows.

use super::{
    bands::Bands,
    codestream::{Area, Codestream},
    openjpeg::Plane,
};
use crate::{
    error::{Error, Result},
    tiff::Tiff,
};

pub struct Writer<'a> {
    pub codestream: &'a Codestream,
    pub bands: &'a Bands,
    pub sample_bytes: usize,
    pub tiff: Tiff,
}

impl Writer<'_> {
    pub fn write(&self, area: &Area, planes: &[Plane]) -> Result<()> {
        self.check(area, planes)?;
        let [columns, rows] = area;
        let [left, top] = [0, 1].map(|axis| self.codestream.area[axis].start);
        let pixel_bytes = self.bands.channels.len() * self.sample_bytes;
        let mut values = vec![Vec::new(); self.bands.channels.len()];
        let mut bytes = vec![0; columns.len() * pixel_bytes];
        for row in rows.clone() {
            for (values, channel) in values.iter_mut().zip(&self.bands.channels) {
                let Plane { samples, area: [own_columns, own_rows] } = &planes[channel.component];
                let [across, down] = self.codestream.components[channel.component].step;
                let own_row = (row / down).saturating_sub(own_rows.start);
                let samples = &samples[own_row * own_columns.len()..][..own_columns.len()];
                let sample = |column| samples[usize::saturating_sub(column / across, own_columns.start)];
                values.clear();
                match across {
                    1 => values.extend(samples),
                    _ => values.extend(columns.clone().map(sample)),
                }
                if let Some(table) = &channel.table {
                    // Lossy coding can overshoot the last entry.
                    values
                        .iter_mut()
                        .for_each(|value| *value = table[(*value).clamp(0, table.len() as i32 - 1) as usize]);
                }
            }
            if let Some(bands) = self.bands.ycc {
                self.ycc_to_rgb(&mut values, bands);
            }
            match self.sample_bytes {
                1 => interleave::<1>(&values, &mut bytes),
                2 => interleave::<2>(&values, &mut bytes),
                _ => interleave::<4>(&values, &mut bytes),
            }
            self.tiff.write(row - top, (columns.start - left) * pixel_bytes, &bytes)?;
        }
        Ok(())
    }

    /// The decoder must have given the area that was asked for.
    fn check(&self, area: &Area, planes: &[Plane]) -> Result<()> {
        let expected = self.codestream.components.iter().map(|component| {
            [0, 1].map(|axis| {
                area[axis].start.div_ceil(component.step[axis])..area[axis].end.div_ceil(component.step[axis])
            })
        });
        if expected.eq(planes.iter().map(|plane| plane.area.clone())) {
            Ok(())
        } else {
            Err(Error::damaged("one of its tiles does not fit its header"))
        }
    }

    fn ycc_to_rgb(&self, values: &mut [Vec<i32>], bands: [usize; 3]) {
        let depths = bands.map(|band| self.bands.channels[band].depth);
        let half = f64::from(1 << (depths[0].bits - 1));
        let zeros = depths.map(|depth| if depth.signed { 0.0 } else { half });
        let Ok([first, second, third]) = values.get_disjoint_mut(bands) else { unreachable!("a band has one role") };
        for ((first, second), third) in first.iter_mut().zip(second).zip(third) {
            let (y, cb, cr) = (f64::from(*first), f64::from(*second) - zeros[1], f64::from(*third) - zeros[2]);
            // GDAL rounds down too.
            [*first, *second, *third] = [y + 1.402 * cr, y - 0.34414 * cb - 0.71414 * cr, y + 1.772 * cb]
                .map(|value| value.clamp(0.0, 2.0 * half - 1.0) as i32);
        }
    }
}

fn interleave<const SIZE: usize>(bands: &[Vec<i32>], bytes: &mut [u8]) {
    for (band, values) in bands.iter().enumerate() {
        for (sample, value) in bytes.as_chunks_mut::<SIZE>().0[band..].iter_mut().step_by(bands.len()).zip(values) {
            sample.copy_from_slice(&value.to_le_bytes()[..SIZE]);
        }
    }
}
