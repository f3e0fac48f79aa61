//! The pages of a PDF.

use std::{fs::File, sync::Arc};

use hayro::{
    PixmapSettings, RenderCache, RenderSettings,
    hayro_interpret::InterpreterSettings,
    hayro_syntax::{DecryptionError, LoadPdfError, Pdf, page::Page},
    vello_cpu::color::palette::css::WHITE,
};

use super::{optional_content::replacements, pdf_update::updated, scale_to, scaled, stamp, write_webp};
use crate::error::{Error, Result};

fn open(file: &File) -> Result<Pdf> {
    let size = crate::sandbox::file_size(file)? as usize;
    #[allow(unsafe_code, reason = "a page needs little of a file that may be larger than the memory allowed")]
    // SAFETY: stored files never change, and if one did, only this process would end.
    let bytes = unsafe { memmap2::MmapOptions::new().len(size).map(file) }?;
    match Pdf::new(Arc::new(bytes)) {
        Ok(pdf) if !pdf.pages().is_empty() => Ok(pdf),
        Err(LoadPdfError::Decryption(DecryptionError::PasswordProtected)) => {
            Err(Error::File("The PDF has a password of its own.".into()))
        }
        Err(LoadPdfError::Decryption(_)) => Err(Error::File("The PDF's encryption is not supported.".into())),
        _ => Err(Error::File("The file is damaged, or is not a PDF.".into())),
    }
}

pub fn page_count(file: &File) -> Result<usize> {
    Ok(open(file)?.pages().len())
}

fn page_of(pdf: &Pdf, number: u32) -> Result<&Page<'_>> {
    let page = (number as usize).checked_sub(1).and_then(|index| pdf.pages().get(index));
    page.ok_or_else(|| Error::File(format!("The PDF has no page {number}.")))
}

/// The same PDF, in which the renderer finds nothing of the page that is on a layer that is off.
fn without_hidden_layers(pdf: Pdf, number: u32) -> Result<Pdf> {
    let objects = replacements(page_of(&pdf, number)?);
    if objects.is_empty() {
        return Ok(pdf);
    }
    // In a damaged file the update may not take effect, and then the page is better not shown.
    let is_mended = |pdf: &Pdf| page_of(pdf, number).is_ok_and(|page| replacements(page).is_empty());
    let mended = Pdf::new(updated(pdf.data().as_ref(), &objects)?).ok().filter(is_mended);
    mended.ok_or_else(|| Error::File("The PDF is damaged, so its hidden layers cannot be left out.".into()))
}

pub fn page(file: &File, number: u32, width: u32, watermark: Option<&str>, output: &File) -> Result<()> {
    let pdf = without_hidden_layers(open(file)?, number)?;
    let page = page_of(&pdf, number)?;
    let points = <[f32; 2]>::from(page.render_dimensions()).map(f64::from);
    if !points.iter().all(|side| side.is_normal() && *side > 0.0) {
        return Err(Error::File(format!("Page {number} of the PDF has no size.")));
    }
    let size = scaled(points, scale_to(width, points));
    // The renderer rounds its size down.
    let [x_scale, y_scale] = [0, 1].map(|axis| ((f64::from(size[axis]) + 0.01) / points[axis]) as f32);
    let mut pixmap = hayro::render(
        page,
        &RenderCache::new(),
        &InterpreterSettings::default(),
        &RenderSettings::default(),
        &PixmapSettings { x_scale, y_scale, bg_color: WHITE },
    );
    let size = [pixmap.width().into(), pixmap.height().into()];
    stamp(watermark, pixmap.data_as_u8_slice_mut(), size[0]);
    write_webp(pixmap.data_as_u8_slice(), size, output)
}
